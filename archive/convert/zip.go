package convert

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/convert/internal/zip"
	"github.com/harc-format/harc/format"
)

// maxPipedPrefix is how far into a pipe of no known format a zip archive is looked for. Without
// a bound, an endless pipe would fill the disk.
const maxPipedPrefix = 4 << 20

var (
	errJoinedZips       = errors.New("another zip archive stands before the last one, and was left out")
	errDirectoryContent = errors.New("it is a directory, so its content is left out")
)

// openPrefixedZip looks for a zip archive behind something else, such as a program that extracts it.
func (c *converter) openPrefixedZip(in *input) (*foreign, error) {
	if in.file == nil {
		start, err := in.peek(maxPipedPrefix)
		if err != nil {
			return nil, err
		}
		if len(start) == maxPipedPrefix && !bytes.Contains(start, []byte(zip.LocalMagic)) {
			return nil, errUnknownFormat
		}
	}
	_, notHarc := format.ParseHeader(in.start, 0)
	f, err := c.openZip(in)
	if errors.Is(err, errNoZipEnd) {
		if page, ok := errors.AsType[*format.ForeignError](notHarc); ok {
			return nil, page
		}
		return nil, errUnknownFormat
	}
	c.result.From = Zip
	return f, err
}

var errNoZipEnd = tar.Truncated("the zip archive lacks its directory, so it is cut short or is one part of a split archive")

func (c *converter) openZip(in *input) (*foreign, error) {
	// Modes and link types are only in the directory at the end.
	if err := in.makeSeekable(); err != nil {
		return nil, err
	}
	in.headersOnly = true
	opened, err := zip.Open(in, in.file.Size())
	switch {
	case errors.Is(err, zip.ErrNoEnd):
		return nil, errNoZipEnd
	case errors.Is(err, zip.ErrSplit):
		return nil, err
	case err != nil:
		return nil, classify("the zip archive", err)
	case opened.Joined:
		c.notice("", errJoinedZips, true)
	}
	entries := c.listZip(opened)
	start := func() (members, error) {
		if c.selection == nil {
			in.readAhead()
		}
		z := &zipMembers{converter: c, source: opened, rest: entries}
		if !in.headersOnly {
			files := make([]*zip.File, len(entries))
			for i := range entries {
				files[i] = entries[i].File
			}
			z.ahead = opened.ExpandAhead(files, c.opts.Writer.Jobs)
		}
		return z, nil
	}
	return &foreign{in: in, start: start, cheapHeaders: true, simulation: newSimulation(false, len(entries))}, nil
}

// zipEntry is a member with what has been worked out about it.
type zipEntry struct {
	*zip.File
	path       string
	isParent   bool  // other members lie below its path
	unreadable error // why its content cannot be read
}

// listZip returns the members that are chosen. Zip has no hard links, so the others need never be read.
func (c *converter) listZip(source *zip.Archive) []zipEntry {
	c.checkRepeatedNames(source)
	paths := c.decodeZipNames(source.Files)
	sorted := slices.Sorted(slices.Values(paths))
	entries := make([]zipEntry, len(paths))
	for i, f := range source.Files {
		dir := strings.TrimRight(paths[i], "/") + "/"
		// The names below a directory are the first to sort after its own.
		next, _ := slices.BinarySearch(sorted, dir+"\x00")
		entries[i] = zipEntry{File: f, path: paths[i], isParent: next < len(sorted) && strings.HasPrefix(sorted[next], dir)}
	}
	entries = choose(c.selection, entries, func(e zipEntry) *archive.Header {
		return &archive.Header{Path: selectable(e.path).Path, Type: e.entryType()}
	})
	for i := range entries {
		entries[i].unreadable = source.Unreadable(entries[i].File)
	}
	return entries
}

// checkRepeatedNames gives members that share a name in the directory the names in their local headers. Where those
// differ, the directory is probably damaged, and one member would replace another.
func (c *converter) checkRepeatedNames(source *zip.Archive) {
	uses := make(map[string]int, len(source.Files))
	for _, f := range source.Files {
		uses[f.Name]++
	}
	for _, f := range source.Files {
		if uses[f.Name] == 1 {
			continue
		}
		if local, differs := source.OtherName(f); differs {
			c.notice(local, fmt.Errorf("the zip archive's directory calls it %s, like another member; it may be damaged", f.Name), true)
			f.Name = local
		}
	}
}

// zipMembers goes through the members of a zip archive in the order of its directory.
type zipMembers struct {
	converter *converter
	source    *zip.Archive
	ahead     *zip.Ahead // nil in a pass over the headers
	current   *zipEntry
	content   []byte // of current, if it has been expanded ahead
	rest      []zipEntry
}

func (z *zipMembers) Next() (*tar.Member, error) {
	if len(z.rest) == 0 {
		return nil, io.EOF
	}
	e := &z.rest[0]
	z.current, z.rest = e, z.rest[1:]
	if z.ahead != nil {
		z.content = z.ahead.Next()
		if local, differs := z.source.OtherName(e.File); differs {
			z.converter.notice(e.path, fmt.Errorf("its own header in the zip archive calls it %s; one name may be damaged", local), true)
		}
	}
	m := &tar.Member{Header: e.header()}
	switch {
	case m.Type == archive.TypeDir && e.Size > 0:
		m.Lose(errDirectoryContent)
	case m.Type == archive.TypeDir:
	case e.unreadable != nil:
		m.Unusable = e.unreadable
	case m.Type == archive.TypeSymlink:
		return m, z.readTarget(m)
	}
	return m, nil
}

func (z *zipMembers) readTarget(m *tar.Member) error {
	content, err := z.open()
	if err != nil {
		return err
	}
	target, err := io.ReadAll(io.LimitReader(content, format.MaxPathSize+1))
	m.Target = string(target)
	// A target must be spelt as the name that it leads to.
	if encoding := z.converter.opts.NameEncoding; encoding != nil && !z.current.IsUTF8() && len(target) <= format.MaxPathSize {
		m.Target, _ = decodeText(encoding, m.Target)
	}
	return err
}

func (z *zipMembers) CopyTo(dst tar.Destination) error {
	content, err := z.open()
	if err == nil {
		_, err = dst.ReadFrom(content)
	}
	return err
}

func (z *zipMembers) open() (io.Reader, error) {
	if z.content != nil {
		return bytes.NewReader(z.content), nil
	}
	content, err := z.source.Open(z.current.File)
	return classifyingReader{content, z.current.path}, classify(z.current.path, err)
}
