package stack

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/lru"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

const (
	// maxOpenBases is how many bases of one night stay open. Package history gives a night no more.
	maxOpenBases = 32
	// baseCacheSize is what each of them may keep of what it has fetched over a network.
	baseCacheSize = 8 << 20
	// failureMemory is how long a base that could not be opened is not tried again. A mount outlasts a network's failure.
	failureMemory = 5 * time.Second
)

// bases opens the bases of a night when they are first needed, beside it and with its keys.
type bases struct {
	night *Stored
	open  *lru.Cache[string, *Archive]

	mu     sync.Mutex
	opened map[*Archive]bool
	// opening lets one goroutine at a time use the keys, which may ask the user for something.
	opening  sync.Mutex
	failures map[string]failure // guarded by opening
}

type failure struct {
	err error
	at  time.Time
}

func newBases(night *Stored) *bases {
	b := &bases{night: night, open: lru.New[string, *Archive](maxOpenBases), opened: map[*Archive]bool{}, failures: map[string]failure{}}
	b.open.Dropped = func(base *Archive) {
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.opened, base)
		_ = base.Close() // it was only read
	}
	return b
}

// Open implements [source.Bases].
func (b *bases) Open(frame format.Source) (*source.Source, func(), error) {
	if verified := b.night.options.Verified; verified != nil && verified(frame) {
		return nil, nil, source.ErrVerified
	}
	base, release, err := b.open.Hold(frame.Base, func() (*Archive, int, error) {
		base, err := b.load(frame.Base)
		return base, 1, err
	})
	if err != nil {
		return nil, nil, err
	}
	return base.src, release, nil
}

func (b *bases) load(file string) (*Archive, error) {
	b.opening.Lock()
	defer b.opening.Unlock()
	if f := b.failures[file]; time.Since(f.at) < failureMemory {
		return nil, f.err
	}
	base, err := b.night.openBase(file)
	if err != nil {
		if len(b.failures) < format.MaxBases {
			b.failures[file] = failure{err, time.Now()}
		}
		return nil, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.opened[base] = true
	return base, nil
}

// Close closes the bases. None may be in use.
func (b *bases) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	for base := range b.opened {
		_ = base.Close() // it was only read
	}
	clear(b.opened)
	return nil
}

// openBase opens the archive of that file name in the folder of s.
func (s *Stored) openBase(file string) (*Archive, error) {
	name, err := s.beside(file)
	if err != nil {
		return nil, err
	}
	options := s.options
	options.Keys.Notice, options.Keys.Salvage = nil, false
	base, err := openWithSmallCache(s.ctx, name, options)
	if isBadArchive(err) && s.options.Keys.Salvage {
		options.Keys.Salvage = true
		base, err = openWithSmallCache(s.ctx, name, options)
	}
	if err != nil {
		return nil, err
	}
	err = base.MakeSeekable()
	if err == nil && base.Key() == nil && s.isEncrypted() {
		err = format.Errorf("", 0, "it is not encrypted") // anyone could have made it to fit
	}
	if err != nil {
		_ = base.Close() // it was only read
		return nil, err
	}
	return base, nil
}

func openWithSmallCache(ctx context.Context, name string, options OpenOptions) (*Archive, error) {
	stored, err := OpenStored(ctx, name, options)
	if err != nil {
		return nil, err
	}
	if file, ok := stored.file.(interface{ LimitCache(size int64) }); ok {
		file.LimitCache(baseCacheSize)
	}
	return stored.intoArchive(false)
}

func (s *Stored) isEncrypted() bool {
	_, err := envelope.Open(s.ctx, s.src, envelope.Options{})
	_, needsKey := errors.AsType[*envelope.KeyError](err)
	return needsKey
}

// beside returns the name of a regular file in the folder of s.
func (s *Stored) beside(file string) (string, error) {
	if s.file == nil {
		return "", errors.New("a night that comes from a stream has no folder in which to look for it")
	}
	name := s.name
	if s.localFile() != nil {
		if resolved, err := filepath.EvalSymlinks(name); err == nil {
			name = resolved
		}
	}
	dir, _, err := folder.Of(name, s.options.Schemes)
	if err != nil {
		return "", err
	}
	if folder.CheckFileName(file) != nil {
		return "", fs.ErrNotExist
	}
	if info, err := os.Stat(dir.Name(file)); dir.IsLocal() && err == nil && !info.Mode().IsRegular() {
		return "", fs.ErrNotExist // opening a FIFO would wait for ever
	}
	return dir.Name(file), nil
}

// newestNight returns the name of the newest night in a folder, or nothing if it has none or cannot be listed.
func newestNight(ctx context.Context, name string, options OpenOptions) string {
	dir, err := folder.At(name, options.Schemes)
	if err != nil {
		return ""
	}
	nights, _, _ := dir.Nights(ctx) // the failure to open the name as a file says more
	if len(nights) == 0 {
		return ""
	}
	return dir.Name(nights[len(nights)-1].Name)
}

// isNight reports whether the archive, which must be able to seek, has an intact header that says so.
func (a *Archive) isNight() bool {
	header := make([]byte, format.HeaderSize)
	n, _ := a.src.ReadAt(header, 0) // whoever reads the rest meets the failure again
	features, _ := format.ParseHeader(header[:n], records.KnownFeatures)
	return features&format.FeatureBases != 0
}
