package disk_test

import (
	"bytes"
	"errors"
	"os"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

func compare(t *testing.T, data []byte, dir string) (found problems) {
	t.Helper()
	check(t, disk.Compare(t.Context(), pipe(data), dir, disk.CompareOptions{Monitor: disk.Monitor{Problem: found.add}}))
	return found
}

func TestCompare(t *testing.T) {
	big := noise(spanningSize)
	stored := tree{
		"big": big, "big-longer": big, "content": "abc", "gone/x": "", "longer": "abc", "mode": "", "same": "abc",
		"shorter": "abc", "twin": "=> same", "type": "",
	}
	dir := stored.create(t)
	data, _ := add(t, disk.AddOptions{Dir: dir}, ".")
	compare(t, data, dir).expect(t)

	dir = tree{
		"big": "?" + big[1:len(big)-1] + "?", "big-longer": big + "\x00", "content": "abd", "extra": "", "longer": "abcd", "mode": "",
		"same": "abc", "shorter": "ab", "twin": "abc", "type/": "",
	}.create(t)
	check(t, os.Chmod(dir+"/mode", 0o400))
	compare(t, data, dir).expect(t, "incomplete big: content", "incomplete big-longer: content", "incomplete content: content",
		"incomplete gone: missing", "incomplete gone/x: missing",
		"incomplete longer: content", "incomplete mode: mode differs", "incomplete shorter: content", "incomplete twin: link differs",
		"incomplete type: type differs: file in the archive, dir on disk")

	if err := disk.Compare(t.Context(), bytes.NewReader(data[:len(data)-1]), dir, disk.CompareOptions{}); !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("got %v, want ErrDamaged", err)
	}
}

func TestCompareHoles(t *testing.T) {
	const size = 1 << 20
	data := write(t, archive.WriterOptions{}, func(w *archive.Writer) {
		for _, name := range []string{"dirty", "filled", "longer", "shorter", "sparse"} {
			check(t, errors.Join(w.WriteHeader(&archive.Header{Path: name, Mode: 0o600}), w.WriteHole(size)))
		}
	})
	dir, zeros := extract(t, data, disk.ExtractOptions{}), make([]byte, size)
	check(t, errors.Join(os.WriteFile(dir+"/filled", zeros, 0), os.WriteFile(dir+"/dirty", append(zeros[1:], 1), 0),
		os.Truncate(dir+"/longer", size+1), os.Truncate(dir+"/shorter", size-1)))
	compare(t, data, dir).expect(t, "incomplete dirty: content", "incomplete longer: content", "incomplete shorter: content")
}
