package convert

import (
	"errors"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
)

// A harc archive holds each path once, while any member of a tar or zip archive may be undone by a later one. So a first
// pass simulates the extraction, and a second yields the members that are left.

var errChanged = errors.New("the source changed while it was read")

// members goes through the members of an archive as they are stored.
type members interface {
	Next() (*tar.Member, error)
	// CopyTo copies the content of the current member, which is a file.
	CopyTo(tar.Destination) error
}

// foreign is a tar or zip archive that has been recognised.
type foreign struct {
	in *input
	// start goes to the first member. It works again only if the input can seek.
	start func() (members, error)
	// cheapHeaders says that the headers can be read without expanding the content.
	cheapHeaders bool
	simulation   *simulation
}

// A pass yields members as harc entries, and then io.EOF.
type pass interface {
	next() (*archive.Header, error)
	CopyTo(tar.Destination) error
}

// each calls use for every entry of a pass.
func each(p pass, use func(*archive.Header) error) error {
	for {
		h, err := p.next()
		if err == io.EOF { //nolint:errorlint // io.Reader's contract
			return nil
		}
		if err == nil {
			err = use(h)
		}
		if err != nil {
			return err
		}
	}
}

// firstPass yields each member that the simulation accepts.
type firstPass struct {
	members
	converter  *converter
	simulation *simulation
	number     int // of the next member
}

func (c *converter) startFirstPass(f *foreign) (*firstPass, error) {
	src, err := f.start()
	return &firstPass{members: src, converter: c, simulation: f.simulation}, err
}

func (p *firstPass) next() (*archive.Header, error) {
	for {
		m, err := p.Next()
		if errors.Is(err, tar.ErrNoEndMarker) || errors.Is(err, tar.ErrMoreMembers) {
			p.converter.notice("", err, true)
			err = io.EOF
		}
		if err != nil {
			return nil, err
		}
		p.number++
		if p.converter.accept(p.simulation, m, p.number-1) {
			return &m.Header, nil
		}
	}
}

// readHeaders makes a first pass that reads no content, and shows each entry to see.
func (c *converter) readHeaders(f *foreign, see func(*archive.Header)) error {
	f.in.headersOnly = true
	defer func() { f.in.headersOnly = false }()
	first, err := c.startFirstPass(f)
	if err != nil {
		return err
	}
	return each(first, func(h *archive.Header) error {
		see(h)
		return nil
	})
}

// secondPass yields the entries that remain after a first pass. It reads no further than the last of them.
type secondPass struct {
	members
	remaining     remaining
	entry, number int // of the next entry of the simulation, and of the next member
}

func (p *secondPass) next() (*archive.Header, error) {
	for ; p.entry < len(p.remaining.entries); p.entry++ {
		path, target, remains := p.remaining.names(p.entry)
		if !remains {
			continue
		}
		e := p.remaining.entries[p.entry]
		p.entry++
		m, err := p.skipTo(e.member)
		if err != nil {
			return nil, err
		}
		if sanitize(m) != nil || m.Type != e.kind {
			return nil, errChanged
		}
		m.Path = path
		if m.Type == archive.TypeHardLink {
			m.Target = target
		}
		return &m.Header, nil
	}
	return nil, io.EOF
}

// skipTo returns the member with a number, which the first pass has seen.
func (p *secondPass) skipTo(number int) (m *tar.Member, err error) {
	for ; p.number <= number && err == nil; p.number++ {
		m, err = p.Next()
	}
	if err == io.EOF { //nolint:errorlint // io.Reader's contract
		return nil, errChanged
	}
	return m, err
}
