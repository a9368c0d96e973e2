package remote_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/archive/remote"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/codec"
)

func TestAnyReadGivesTheRightBytes(t *testing.T) {
	for _, size := range []int{1, 32 << 10, 64<<10 + 1, 3_000_000} {
		data := noise(1, size)
		src := open(t, newServer(t, serving(data)).URL, remote.Options{CacheSize: 1}).Source()
		var readers sync.WaitGroup
		for seed := range uint64(8) {
			readers.Go(func() {
				random := rand.New(rand.NewPCG(seed, 1))
				for offset := 0; random.IntN(100) > 0; {
					p := make([]byte, 1+random.IntN(1<<random.IntN(21)))
					switch random.IntN(4) {
					case 0:
						offset = random.IntN(size + 2)
					case 1:
						src.Prefetch(int64(offset), random.Int64N(1<<random.IntN(24)))
					}
					want := data[min(offset, size):min(offset+len(p), size)]
					n, err := src.ReadAt(p, int64(offset))
					if !bytes.Equal(p[:n], want) || (err == io.EOF) != (n < len(p)) { //nolint:errorlint // the contract
						t.Errorf("%d bytes at %d of %d: got %d, %v", len(p), offset, size, n, err)
						return
					}
					offset += n
				}
			})
		}
		readers.Wait()
	}
}

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryIsBounded(t *testing.T) {
	const cacheSize = 2 << 20
	s := newServer(t, serving(make([]byte, 16<<20)))
	before := liveBytes()
	src := open(t, s.URL, remote.Options{CacheSize: cacheSize}).Source()
	for range 2 {
		must(io.Copy(io.Discard, io.NewSectionReader(src, 0, src.Size())))
	}
	if grown := liveBytes() - before; grown > 2*cacheSize {
		t.Errorf("the heap has grown by %d bytes", grown)
	}
	runtime.KeepAlive(src)
}

// TestSourcesOfCopiesAreFetchedExactly reads a file whose content stands three frames earlier.
func TestSourcesOfCopiesAreFetchedExactly(t *testing.T) {
	repeated := noise(1, 3<<20)
	data := pack(archive.WriterOptions{Dedup: true}, map[string][]byte{"a": repeated, "b": noise(2, 12<<20), "c": repeated})
	s := newServer(t, serving(data))
	src := open(t, s.URL, remote.Options{}).Source()
	got, err := fs.ReadFile(must(archive.NewReader(src, src.Size(), archive.ReaderOptions{})), "c")
	if !bytes.Equal(got, repeated) || s.requests.Load() > 7 || s.bytes.Load() > 5<<20 {
		t.Errorf("%d requests and %d bytes give %d bytes, %v", s.requests.Load(), s.bytes.Load(), len(got), err)
	}
}

func TestOnlyWhatIsNeededIsFetched(t *testing.T) {
	const (
		frame = 4 << 20 // at most; each folder fills about one
		slack = 500_000 // for the first and the last bytes, the index, and whole blocks
	)
	files := map[string][]byte{"5-big": noise(1, 3*frame)}
	for i := range 7 * 960 {
		files[fmt.Sprintf("%d/%04d", i/960, i)] = noise(byte(i), 4096)
	}
	for _, percent := range []int{0, 5} {
		data := pack(archive.WriterOptions{Method: codec.Store, Parity: percent}, files)
		layout := must(archive.Inspect(t.Context(), bytes.NewReader(data)))
		size := int64(len(data))
		reader := func(src *source.Source) *archive.Reader {
			return must(archive.NewReader(src, size, archive.ReaderOptions{}))
		}
		extract := func(paths ...string) func(*source.Source) {
			return func(src *source.Source) {
				check(disk.Extract(t.Context(), src, t.TempDir(), disk.ExtractOptions{Selection: must(disk.NewSelection(paths, nil))}))
			}
		}
		tests := []struct {
			name            string
			read            func(*source.Source)
			requests, bytes int64
		}{
			{"a listing", func(src *source.Source) {
				for _, err := range archive.List(t.Context(), src) {
					check(err)
				}
			}, 3, layout.Index},
			{"a small file", func(src *source.Source) { must(fs.ReadFile(reader(src), "2/2400")) }, 5, frame},
			{"a large file", func(src *source.Source) { must(must(reader(src).OpenEntry("5-big")).WriteTo(io.Discard)) }, 10, 4 * frame},
			{"a selection", extract("1/1400", "2/2400", "4/4300"), 10, 3 * frame},
			{"a selected large file", extract("5-big"), 8, 4 * frame},
			{"verify", func(src *source.Source) { must(archive.Verify(t.Context(), src, archive.ReaderOptions{})) }, 40, 2 * size},
			{"repair", func(src *source.Source) { must(parity.Diagnose(t.Context(), src, size)) }, 40, 2 * size},
		}
		for _, test := range tests {
			s := newServer(t, serving(data))
			file := open(t, s.URL, remote.Options{})
			test.read(file.Source())
			check(file.Close())
			s.Close()
			if s.requests.Load() > test.requests || s.bytes.Load() > test.bytes+slack {
				t.Errorf("parity %d: %s takes %d requests and %d bytes, want at most %d and %d",
					percent, test.name, s.requests.Load(), s.bytes.Load(), test.requests, test.bytes+slack)
			}
		}
	}
}
