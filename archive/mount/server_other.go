//go:build !linux && !darwin && !freebsd

package mount

import (
	"context"
	"fmt"
	"runtime"

	"github.com/harc-format/harc/archive/source"
)

func start(context.Context, *source.Source, string, Options) (func(context.CancelFunc) error, error) {
	return nil, fmt.Errorf("%w on %s: archives can be mounted on Linux, macOS and FreeBSD", ErrUnavailable, runtime.GOOS)
}
