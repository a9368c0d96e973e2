package history

import (
	"context"
	"iter"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/format"
)

// Verdict is what [Verify] has found out about one night. Report and Night.Err are as from [stack.Stored.Verify].
type Verdict struct {
	Night
	Report *envelope.Report
}

// Verify checks all nights of a folder, oldest first, and reads each file once.
//
// It checks every byte of each, and that every frame from which a night copies is intact and is the right one. It does not put
// files together from several nights to check their checksums, as verifying one night does. Of a night that has expired, it
// does not ask for the bases. The error is about the folder, and comes alone.
func Verify(ctx context.Context, folder string, options Options, reading archive.ReaderOptions) iter.Seq2[Verdict, error] {
	return func(yield func(Verdict, error) bool) {
		h, err := openExisting(ctx, folder, options)
		if err != nil {
			yield(Verdict{}, err)
			return
		}
		intact := map[format.Source]bool{}
		for _, n := range h.nights {
			v := h.verify(n, intact, reading)
			if !yield(v, nil) {
				return
			}
		}
	}
}

func (h *history) verify(n *night, intact map[format.Source]bool, reading archive.ReaderOptions) Verdict {
	v, options := Verdict{Night: h.describe(n)}, h.openOptions()
	options.Verified = func(frame format.Source) bool { return n.Expired || intact[frame] }
	stored, err := stack.OpenStored(h.ctx, v.Name, options)
	if err != nil {
		v.Err = err
		return v
	}
	defer stored.Close() //nolint:errcheck // it is only read
	v.Report, v.Err = stored.Verify(reading)
	if v.Report != nil {
		for _, frame := range v.Report.Frames {
			frame.Base = n.Name
			intact[frame] = true
		}
	}
	return v
}
