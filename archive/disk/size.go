package disk

import (
	"context"

	"github.com/harc-format/harc/archive/disk/internal/osfs"
)

// Size returns what [Progress.Bytes] would reach if [Add] ran with these arguments, without the stream. It opens no file
// and reports no problem, so it can run beside Add to give a progress bar its total.
func Size(ctx context.Context, paths []string, opts AddOptions) (int64, error) {
	s := sizer{opts: &opts, linked: map[linkKey]bool{}}
	err := walk(ctx, paths, &opts, &s, newReporter(Monitor{}))
	return s.total, err
}

// sizer is the visitor that adds up sizes.
type sizer struct {
	total  int64
	opts   *AddOptions
	linked map[linkKey]bool
}

func (s *sizer) visitRegular(_ string, at place) error {
	if info, err := at.file().Stat(); err == nil && !s.opts.Output.owns(at.name, info) {
		s.count(info)
	}
	return nil
}

func (s *sizer) count(info osfs.Info) {
	if key, ok := s.opts.linkKey(info); ok {
		if s.linked[key] {
			return
		}
		s.linked[key] = true
	}
	s.total += info.Size
}

func (s *sizer) visitOther(string, *osfs.File, osfs.Info) error { return nil }

func (s *sizer) visitStream(string) error { return nil }
