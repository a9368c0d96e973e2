package disk

import (
	"sync/atomic"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/report"
)

// Severity says what a [Problem] means for the result as a whole. A higher value is more serious.
type Severity int

const (
	// Notice is worth telling the user, and nothing that was asked for is missing.
	Notice Severity = iota
	// Incomplete means that an entry was left out, changed while it was read, lacks some of its metadata, or differs.
	Incomplete
	// Damaged means that an entry was lost to damage in the archive.
	Damaged
	// Refused means that an entry was not extracted because another file is in its place.
	Refused
)

// Problem is something that went wrong with one entry, after which the work went on.
type Problem struct {
	Path     string
	Severity Severity
	Err      error
}

func (p Problem) Error() string { return p.Path + ": " + p.Err.Error() }

// Unwrap returns the cause.
func (p Problem) Unwrap() error { return p.Err }

// Progress counts the work done. It can be read while the work goes on.
type Progress struct {
	Entries atomic.Int64 // of every type
	Files   atomic.Int64 // regular files
	Bytes   atomic.Int64 // their content, holes included
}

// Monitor follows an operation. Any field may be nil. The functions are called on the goroutine that called the
// operation, in the order of the entries.
type Monitor struct {
	// Problem receives every problem.
	Problem func(Problem)
	// Entry receives each entry once it is done. The header is valid only during the call.
	Entry    func(*archive.Header)
	Progress *Progress
}

// reporter returns what feeds the monitor during one operation.
func (m Monitor) reporter() *report.Reporter {
	progress := m.Progress
	if progress == nil {
		progress = new(Progress)
	}
	return &report.Reporter{
		Notice: m.problems(Notice), Incomplete: m.problems(Incomplete), Damaged: m.problems(Damaged), Refused: m.problems(Refused),
		Entry: func(h *archive.Header) {
			if m.Entry != nil {
				m.Entry(h)
			}
		},
		Entries: &progress.Entries, Files: &progress.Files, Bytes: &progress.Bytes,
	}
}

// problems returns the function that reports those of one severity.
func (m Monitor) problems(severity Severity) func(path string, err error) {
	return func(path string, err error) {
		if m.Problem != nil {
			m.Problem(Problem{Path: path, Severity: severity, Err: err})
		}
	}
}
