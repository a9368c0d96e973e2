package convert

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/convert/internal/zip"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/format"
)

// maxPipedPrefix is how far into a pipe of no known format a zip archive is looked for. Without
// a bound, an endless pipe would fill the disk.
const maxPipedPrefix = 4 << 20

var (
	errJoinedZips       = errors.New("another zip archive stands before the last one, and was left out")
	errDirectoryContent = errors.New("it is a directory, so its content is left out")
)

// importPrefixedZip looks for a zip archive behind something else, such as a program that extracts it.
func (c *converter) importPrefixedZip(in *input) error {
	if in.file == nil {
		start, err := in.peek(maxPipedPrefix)
		if err != nil {
			return err
		}
		if len(start) == maxPipedPrefix && !bytes.Contains(start, []byte(zip.LocalMagic)) {
			return errUnknownFormat
		}
	}
	err := c.importZip(in)
	if errors.Is(err, errNoZipEnd) {
		return errUnknownFormat
	}
	c.result.From = Zip
	return err
}

var errNoZipEnd = tar.Truncated("the zip archive lacks its directory, so it is cut short or is one part of a split archive")

func (c *converter) importZip(in *input) (err error) {
	// Modes and link types are only in the directory at the end.
	var whole spool.Spool
	defer func() { err = errors.Join(err, whole.Close()) }()
	if err := in.makeSeekable(&whole); err != nil {
		return err
	}
	in.quiet = true
	opened, err := zip.Open(in, in.file.Size())
	switch {
	case errors.Is(err, zip.ErrNoEnd):
		return errNoZipEnd
	case errors.Is(err, zip.ErrSplit):
		return err
	case err != nil:
		return blameSource("the zip archive", err)
	case opened.Joined:
		c.notice("", errJoinedZips, true)
	}
	entries := c.listZip(opened)
	open := func() (members, error) {
		in.readAhead()
		return &zipMembers{source: opened, encoding: c.opts.NameEncoding, rest: entries}, nil
	}
	return c.readTwice(in, open, newTree(false))
}

// zipEntry is a member with what has been worked out about it.
type zipEntry struct {
	*zip.File
	path       string
	isParent   bool  // other members lie below its path
	unreadable error // why its content cannot be read
}

func (c *converter) listZip(source *zip.Archive) []zipEntry {
	paths := c.decodeZipNames(source.Files)
	sorted := slices.Sorted(slices.Values(paths))
	entries := make([]zipEntry, len(paths))
	for i, f := range source.Files {
		dir := strings.TrimRight(paths[i], "/") + "/"
		// The names below a directory are the first to sort after its own.
		next, _ := slices.BinarySearch(sorted, dir+"\x00")
		isParent := next < len(sorted) && strings.HasPrefix(sorted[next], dir)
		entries[i] = zipEntry{File: f, path: paths[i], isParent: isParent, unreadable: source.Unreadable(f)}
	}
	return entries
}

// zipMembers goes through the members of a zip archive in the order of its directory.
type zipMembers struct {
	source   *zip.Archive
	encoding encoding.Encoding // of the targets of symbolic links, or nil
	current  *zipEntry
	rest     []zipEntry
}

func (z *zipMembers) Next() (*tar.Member, error) {
	if len(z.rest) == 0 {
		return nil, io.EOF
	}
	e := &z.rest[0]
	z.current, z.rest = e, z.rest[1:]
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
	if z.encoding != nil && !z.current.IsUTF8() && len(target) <= format.MaxPathSize {
		m.Target, _ = decodeText(z.encoding, m.Target)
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
	content, err := z.source.Open(z.current.File)
	return blamingReader{content, z.current.path}, blameSource(z.current.path, err)
}
