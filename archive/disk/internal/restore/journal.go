package restore

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"iter"

	"github.com/harc-format/harc/archive/internal/spool"
)

// journal keeps what an archive could make arbitrarily large: paths and ACLs that are needed again later. Beyond a few
// MiB they go to a temporary file. Where none can be written they stay in memory, so that the extraction still works.
// The zero value is empty. Rows can be read concurrently while none is added.
type journal struct {
	spool    spool.Spool
	overflow []byte // what follows the spool, once that has failed
	scratch  []byte
}

// A row is some numbers and some texts, whose meaning is up to the journal's user.
type row struct {
	offset  int64 // where it starts in the journal
	numbers []int64
	texts   []string
}

func (j *journal) size() int64 { return j.spool.Size() + int64(len(j.overflow)) }

// add appends a row and returns its offset.
func (j *journal) add(numbers []int64, texts ...string) int64 {
	b := j.scratch[:0]
	b = append(b, byte(len(numbers)), byte(len(texts)))
	for _, n := range numbers {
		b = binary.AppendVarint(b, n)
	}
	for _, text := range texts {
		b = append(binary.AppendUvarint(b, uint64(len(text))), text...)
	}
	j.scratch = b
	offset := j.size()
	if j.overflow == nil {
		if _, err := j.spool.Write(b); err == nil {
			return offset
		}
	}
	j.overflow = append(j.overflow, b...)
	return offset
}

// ReadAt implements [io.ReaderAt] for ranges within the journal.
func (j *journal) ReadAt(p []byte, offset int64) (n int, err error) {
	spooled := j.spool.Size()
	if offset < spooled {
		n, err = j.spool.ReadAt(p[:min(int64(len(p)), spooled-offset)], offset)
	}
	if err == nil && n < len(p) {
		n += copy(p[n:], j.overflow[offset+int64(n)-spooled:])
	}
	return n, err
}

// at returns the row at an offset.
func (j *journal) at(offset int64) (row, error) {
	const usualSize = 256
	return j.reader(offset, usualSize).next()
}

// from yields the rows from an offset to the end. An error is the last thing that it yields.
func (j *journal) from(offset int64) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		const bufferSize = 64 << 10
		for r := j.reader(offset, bufferSize); r.offset() < r.end; {
			if next, err := r.next(); !yield(next, err) || err != nil {
				return
			}
		}
	}
}

func (j *journal) close() { _ = j.spool.Close() } // nothing in it is needed any more

type journalReader struct {
	section    *io.SectionReader
	buffered   *bufio.Reader
	start, end int64
}

func (j *journal) reader(offset, bufferSize int64) *journalReader {
	section := io.NewSectionReader(j, offset, j.size()-offset)
	return &journalReader{section, bufio.NewReaderSize(section, int(min(bufferSize, section.Size()))), offset, j.size()}
}

func (r *journalReader) offset() int64 {
	read, _ := r.section.Seek(0, io.SeekCurrent) // this cannot fail
	return r.start + read - int64(r.buffered.Buffered())
}

func (r *journalReader) next() (row, error) {
	next := row{offset: r.offset()}
	var counts [2]byte
	_, err := io.ReadFull(r.buffered, counts[:])
	next.numbers, next.texts = make([]int64, counts[0]), make([]string, counts[1])
	for i := 0; i < len(next.numbers) && err == nil; i++ {
		next.numbers[i], err = binary.ReadVarint(r.buffered)
	}
	for i := 0; i < len(next.texts) && err == nil; i++ {
		next.texts[i], err = r.text()
	}
	if err != nil {
		return row{}, fmt.Errorf("reading a temporary file: %w", err)
	}
	return next, nil
}

func (r *journalReader) text() (string, error) {
	size, err := binary.ReadUvarint(r.buffered)
	if err != nil {
		return "", err
	}
	text := make([]byte, size)
	_, err = io.ReadFull(r.buffered, text)
	return string(text), err
}
