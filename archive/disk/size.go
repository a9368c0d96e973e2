package disk

import (
	"context"

	"github.com/harc-format/harc/archive/internal/walk"
)

// Size returns what [Progress.Bytes] would reach if [Add] ran with these arguments, without the stream. It opens no file
// and reports no problem, so it can run beside Add to give a progress bar its total.
func Size(ctx context.Context, paths []string, opts AddOptions) (total int64, err error) {
	counted := map[linkKey]bool{}
	err = walk.Walk(ctx, paths, opts.walking(false), func(e *walk.Entry) error {
		if !e.IsFile() || !e.Type.IsRegular() {
			return nil
		}
		info, err := e.File().Stat()
		if err != nil || opts.Output.owns(e.Name, info) {
			return nil //nolint:nilerr // Add reports it
		}
		if key, ok := opts.linkKey(info); ok {
			if counted[key] {
				return nil
			}
			counted[key] = true
		}
		total += info.Size
		return nil
	})
	return total, err
}
