package volume

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Open opens the file of that name, which ends in [FirstSuffix], together with the volumes that follow it. The result is a
// [*Set], unless the file is a whole archive by itself, as one of several numbered backups is.
//
// With fillGaps, what is missing of a volume reads as zero bytes. Otherwise such a read fails with an [*Error].
func Open(ctx context.Context, dir folder.Folder, file string, fillGaps bool) (_ place.File, err error) {
	s := &Set{names: names{dir, strings.TrimSuffix(file, FirstSuffix)}, ctx: ctx, fillGaps: fillGaps, faults: map[int]string{}, missing: map[int]error{}}
	first, firstErr := dir.Scheme.Open(ctx, dir.Name(file))
	switch {
	case firstErr == nil && isWhole(first.Source()):
		return first, nil
	case firstErr == nil:
		err = s.adopt(1, first)
	case !fillGaps || !errors.Is(firstErr, fs.ErrNotExist):
		return nil, firstErr
	}
	if err == nil {
		err = s.measure()
	}
	if err == nil && s.count == 0 {
		err = firstErr
	}
	if err != nil {
		_ = s.Close() // it was only read
		return nil, err
	}
	if firstErr == nil && s.lastStartsAnew() {
		_ = s.Close() // it was only read
		return dir.Scheme.Open(ctx, dir.Name(file))
	}
	s.content = source.NewAt(ctx, s, int64(s.count-1)*s.size+s.lastSize)
	return s, nil
}

// isWhole reports whether src ends with the trailer of a harc archive that starts where src does.
func isWhole(src *source.Source) bool {
	if !src.Seekable() {
		return false
	}
	_, err := index.ReadTrailer(records.File{Source: src})
	return err == nil
}

// lastStartsAnew reports whether the first and the last file are two archives of one kind, and no set. Slices of a tar
// archive may start like one, and so may those of a harc archive that stores another.
func (s *Set) lastStartsAnew() bool {
	const magicSize = 4
	var starts [2][format.SniffSize]byte
	var whole bool
	for i, number := range []int{1, s.count} {
		v, err := s.hold(number)
		if err != nil {
			return false
		}
		_, _ = v.content.ReadAt(starts[i][:], 0) // what cannot be read matches nothing
		whole = i > 0 && isWhole(v.content)
		s.release(v)
	}
	first, last := starts[0][:], starts[1][:]
	isKnown := bytes.HasPrefix(first, []byte("age-encryption.org/")) || bytes.HasPrefix(first, []byte("-----BEGIN AGE")) || !slices.Contains([]string{"", "tar"}, format.Sniff(first))
	return s.count > 1 && (whole || isKnown && bytes.Equal(first[:magicSize], last[:magicSize]))
}

// measure finds the number of volumes and their size.
func (s *Set) measure() error {
	sizes, err := s.list(s.ctx)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrPermission) {
		s.unlisted = true
		sizes, err = s.probe()
	}
	if err != nil {
		return err
	}
	for _, v := range s.open { // a FIFO is not listed
		sizes[v.number] = v.content.Size()
	}
	if len(sizes) == 0 {
		return nil
	}
	s.count = slices.Max(slices.Collect(maps.Keys(sizes)))
	s.lastSize = sizes[s.count]
	// The most common size is right even if some volumes have been cut short or have grown.
	votes := map[int64]int{}
	for number, size := range sizes {
		if size > 0 && number < s.count {
			votes[size]++
		}
	}
	s.size = max(s.lastSize, 1)
	var most int
	for _, size := range slices.Sorted(maps.Keys(votes)) {
		if votes[size] >= most {
			s.size, most = size, votes[size]
		}
	}
	return nil
}

// probe finds the last volume where there is no listing, with about two requests for each doubling of their number.
// It returns the sizes of those that it has seen.
func (s *Set) probe() (sizes map[int]int64, err error) {
	sizes = map[int]int64{}
	exists := func(number int) bool {
		if err != nil || number > maxVolumes {
			return false
		}
		v, openErr := s.hold(number)
		if openErr != nil {
			if !s.isMissing(openErr) {
				err = openErr
			}
			return false
		}
		defer s.release(v)
		sizes[number] = v.content.Size()
		return true
	}
	exists(1)
	for last := 1; ; {
		step := 1
		for ; exists(last + step); step *= 2 {
			last += step
		}
		for step /= 2; step > 0; step /= 2 {
			if exists(last + step) {
				last += step
			}
		}
		if sizes[last] < sizes[1] { // only the last volume is shorter
			return sizes, err
		}
		next := last + 2
		for next <= last+maxGap+1 && !exists(next) {
			next++
		}
		if next > last+maxGap+1 {
			return sizes, err
		}
		last = next
	}
}

// isMissing takes a refusal for a missing file where there is no listing, as stores answer so to those who may not list.
func (s *Set) isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || s.unlisted && !s.dir.IsLocal() && errors.Is(err, fs.ErrPermission)
}
