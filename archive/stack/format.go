package stack

import (
	"bytes"
	"io"

	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Format names what is inside the layers, as [format.Sniff] does. It is "harc" for an archive that the other methods
// read. It must be called before the Source is read, and leaves that at its start.
func (a *Archive) Format() (string, error) {
	start, err := io.ReadAll(io.LimitReader(source.New(a.ctx, a.src), format.SniffSize))
	if !a.src.Seekable() {
		a.src = source.New(a.ctx, io.MultiReader(bytes.NewReader(start), a.src)).WithBases(a.src.Bases())
	}
	return format.Sniff(start), err
}

// SetSource makes the archive read src from now on, such as a conversion of its Source to the harc format. Closing the
// archive closes owner.
func (a *Archive) SetSource(src *source.Source, owner io.Closer) {
	a.src, a.opened = src, append(a.opened, owner)
}
