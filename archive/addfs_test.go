package archive_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/archive/source"
)

func copyOfFS(t *testing.T, fsys fs.FS) (*archive.Reader, error) {
	var out bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &out, archive.WriterOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer w.Abort()
	if err := errors.Join(w.AddFS(fsys), w.Close()); err != nil {
		return nil, err
	}
	return archive.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()), archive.ReaderOptions{})
}

func TestAddFSKeepsTypesModesAndContent(t *testing.T) {
	when := time.Unix(1_000_000_000, 5)
	want := fstest.MapFS{
		"dir":      {Mode: fs.ModeDir | fs.ModeSticky | 0o750, ModTime: when},
		"dir/file": {Mode: fs.ModeSetuid | 0o641, ModTime: when, Data: []byte("content")},
		"link":     {Mode: fs.ModeSymlink | 0o777, ModTime: when, Data: []byte("dir/file")},
		"fifo":     {Mode: fs.ModeNamedPipe | 0o600, ModTime: when},
	}
	var from fs.FS = want
	for range 2 { // the second copy is made from an archive
		r, err := copyOfFS(t, from)
		if err != nil {
			t.Fatal(err)
		}
		for name, file := range want {
			if info, err := r.Lstat(name); err != nil || info.Mode() != file.Mode || !info.ModTime().Equal(when) {
				t.Errorf("%s is %v, %v", name, info, err)
			}
		}
		if content, err := fs.ReadFile(r, "link"); string(content) != "content" {
			t.Errorf("the link leads to %q, %v", content, err)
		}
		from = r
	}
	if _, err := copyOfFS(t, fstest.MapFS{"socket": {Mode: fs.ModeSocket}}); !errors.Is(err, archive.ErrInvalidHeader) {
		t.Errorf("a socket gives %v", err)
	}
}

func TestAStreamIsNotCalledABadArchive(t *testing.T) {
	pipe, other, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = pipe.Close(), other.Close() })
	stream := source.New(t.Context(), iotest.HalfReader(strings.NewReader("content")))
	_, fromPipe := archive.NewReader(pipe, 0, archive.ReaderOptions{})
	_, fromStream := archive.NewReader(stream, stream.Size(), archive.ReaderOptions{})
	_, fromRepair := parity.Diagnose(t.Context(), stream, stream.Size())
	for _, err := range []error{fromPipe, fromStream, fromRepair} {
		if !errors.Is(err, source.ErrNotSeekable) {
			t.Errorf("got %v", err)
		}
	}
}
