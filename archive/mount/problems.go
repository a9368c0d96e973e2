//go:build linux || darwin || freebsd

package mount

import (
	"context"
	"errors"
	"hash/maphash"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/format"
)

// maxRemembered bounds the memory for problems that have been told. Beyond it, one may be told again.
const maxRemembered = 1 << 18

// problems reports each problem to the user once. The kernel and programs try a failed request several times.
type problems struct {
	ctx  context.Context
	seed maphash.Seed

	mu   sync.Mutex
	tell func(path string, err error) // may be nil
	told map[uint64]struct{}
}

func newProblems(ctx context.Context, tell func(string, error)) *problems {
	return &problems{ctx: ctx, seed: maphash.MakeSeed(), tell: tell, told: map[uint64]struct{}{}}
}

// report tells of a problem with the entry at path, or with no single entry if path is empty.
func (p *problems) report(path string, err error) {
	type identity struct {
		path, cause string
		isDamage    bool
	}
	problem := identity{path: path, isDamage: errors.Is(err, format.ErrDamaged)}
	if path == "" {
		problem.cause = err.Error()
	}
	key := maphash.Comparable(p.seed, problem)

	p.mu.Lock()
	defer p.mu.Unlock()
	// Once the mount is ending, reads fail for that reason.
	if _, told := p.told[key]; told || p.tell == nil || p.ctx.Err() != nil {
		return
	}
	if len(p.told) == maxRemembered {
		clear(p.told)
	}
	p.told[key] = struct{}{}
	p.tell(path, err)
}

// reportGeneral tells of a problem that concerns no single entry.
func (p *problems) reportGeneral(err error) { p.report("", err) }

// fail reports why a request has failed, and returns the answer for the kernel.
func (p *problems) fail(path string, err error) fuse.Status {
	p.report(path, err)
	return fuse.EIO
}

// close waits for a report that is under way, and drops all later ones.
func (p *problems) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.tell = nil
}
