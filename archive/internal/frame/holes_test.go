package frame

import (
	"bytes"
	"testing"

	"github.com/harc-format/harc/format"
)

func TestEveryRange(t *testing.T) {
	for want, holes := range map[string][]format.Hole{
		"abcd":             nil,
		"\x00\x00abcd":     {{Data: 0, Length: 2}},
		"abcd\x00":         {{Data: 4, Length: 1}},
		"a\x00\x00bc\x00d": {{Data: 1, Length: 2}, {Data: 2, Length: 1}},
	} {
		view := NewView([]byte("abcd"), holes)
		for start := range len(want) + 1 {
			var sent bytes.Buffer
			if n, err := view.Send(&sent, int64(start)); sent.String() != want[start:] || n != int64(sent.Len()) || err != nil {
				t.Errorf("%q from %d sends %q, %d, %v", want, start, &sent, n, err)
			}
			for size := range len(want) + 2 {
				p := bytes.Repeat([]byte("?"), size)
				if n := view.Copy(p, int64(start)); string(p[:n]) != want[start:min(start+size, len(want))] {
					t.Errorf("%q from %d copies %q into %d bytes", want, start, p[:n], size)
				}
			}
		}
	}
}
