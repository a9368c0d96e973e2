// Package report passes entries and problems on to the Monitor of package disk, which the packages below disk cannot
// import.
package report

import (
	"sync/atomic"

	"github.com/harc-format/harc/archive"
)

// Reporter feeds a monitor. All its fields must be set. Apart from [Reporter.AddBytes], it is for the goroutine that
// called the operation.
type Reporter struct {
	// These take the problems of each severity that package disk defines.
	Notice, Incomplete, Damaged, Refused func(path string, err error)

	Entry                 func(*archive.Header)
	Entries, Files, Bytes *atomic.Int64

	noticed map[error]bool
}

// NoticeOnce gives a notice for the first path to which it applies.
func (r *Reporter) NoticeOnce(path string, notice error) {
	if r.noticed[notice] {
		return
	}
	if r.noticed == nil {
		r.noticed = map[error]bool{}
	}
	r.noticed[notice] = true
	r.Notice(path, notice)
}

// Done counts an entry that is finished, and announces it.
func (r *Reporter) Done(h *archive.Header) {
	r.Entries.Add(1)
	if h.Type == archive.TypeFile {
		r.Files.Add(1)
	}
	r.Entry(h)
}

// AddBytes counts content, holes included.
func (r *Reporter) AddBytes(n int64) { r.Bytes.Add(n) }
