// Package unpack reads the frames of an archive in order, decodes them on all cores and checks every rule on the way.
// Streaming, extraction and verification are built on it.
//
// Frames travel in batches through three steps: [Options.Plan] in order, decoding and [Task.Write] in parallel, and
// then [Task.Commit] in order. Only Write runs on another goroutine than the caller's.
package unpack

import (
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Options configure a scan. All are optional.
type Options struct {
	Jobs int
	// Limits apply to the entries that are wanted.
	Limits Limits
	// Progress is told how many bytes of the source have been read.
	Progress func(position int64)

	// Recovery makes the scan go on past damage. Without it, the first damage is the scan's error.
	Recovery Recovery
	// Selection reads only the frames that its entries need, and wants only those entries. It cannot be combined
	// with Recovery.
	Selection *Selection
	// Want is asked about the first piece of each entry.
	Want func(*format.Item) bool
	// Observe is shown each record.
	Observe func(*records.Record)

	// Source is shown each frame that has a window, as a night would list it. Its body has not been checked yet.
	Source func(*records.Record, format.Source)
	// AcceptVerified lets bases answer [source.ErrVerified], and leaves the pieces that copy from them Unchecked.
	AcceptVerified bool
	// KeepData makes [Piece.Data] last until the batch is committed. Otherwise only Write may use it, and the workers
	// need not wait for a slow batch ahead of them.
	KeepData bool

	// Plan gets each batch before it is decoded, and returns what is to be done with it. It may set Skip on an entry's
	// first piece, which then holds for the rest. An error ends the scan.
	Plan func(*Batch) (Task, error)
}

// A Task is a caller's work on one batch. Once the scan has failed, a task may miss either step.
type Task interface {
	// Write is called as soon as the batch is decoded. Calls that overlap have different workers, counted from 0.
	Write(worker int)
	// Commit is called when the batch's pieces have their final verdicts. An error ends the scan.
	Commit() error
}

// A Feed supplies the records of a scan, as [records.Walker] does.
type Feed interface {
	Next(bodies *[]byte) (records.Record, error)
	Position() int64
}

// A Recovery supplies the records of a damaged archive, and is told what the scan finds in them.
type Recovery interface {
	Feed
	// Tolerate returns nil if the scan is to go on past what is wrong with a record, and otherwise the cause.
	Tolerate(r *records.Record, cause error) error
	// Lose notes that an entry cannot be had, and IsLost reports whether that has been noted.
	Lose(path string, cause error)
	IsLost(path string) bool
	// Conclude is called when the feed has ended.
	Conclude(Census)
}

// Census is what a scan has learnt about the entries.
type Census struct {
	Names    *ledger.Ledger // of the entries that the frames have
	Wanted   format.Trailer // the totals of those that are wanted, lost or not
	Partial  bool           // records may have been lost
	FilesCut bool           // some file lacks its later pieces
}

// strict is the recovery of a scan that tolerates nothing.
type strict struct{ Feed }

func (strict) Tolerate(_ *records.Record, cause error) error { return cause }
func (strict) Lose(string, error)                            {}
func (strict) IsLost(string) bool                            { return false }
func (strict) Conclude(Census)                               {}
