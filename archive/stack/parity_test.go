package stack

import (
	"bytes"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/codec"
)

func TestAskingForTheSameParityIsNoChange(t *testing.T) {
	for _, size := range []int{0, 5000, 100_000, 2_200_000} {
		for _, percent := range []int{1, 2, 7, 30, 99} {
			var out bytes.Buffer
			w, err := archive.NewWriter(t.Context(), &out, archive.WriterOptions{Method: codec.Store, Parity: percent})
			if err != nil {
				t.Fatal(err)
			}
			_ = w.WriteHeader(&archive.Header{Path: "file"}) // Close reports any failure
			_, _ = w.Write(make([]byte, size))
			if err := w.Close(); err != nil {
				t.Fatal(err)
			}
			plan, err := edit.Delete(t.Context(), bytes.NewReader(out.Bytes()), nil)
			if err != nil {
				t.Fatal(err)
			}
			shown := plan.WriterOptions().Parity
			if parityDiffers(percent, shown, int64(out.Len())) {
				t.Errorf("%d bytes with %d percent show %d, which counts as a change", size, percent, shown)
			}
			if size >= 100_000 && percent < 10 && !parityDiffers(50, shown, int64(out.Len())) {
				t.Errorf("%d bytes with %d percent are taken to have 50", size, percent)
			}
		}
	}
}
