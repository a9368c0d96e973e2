package envelope

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/harc-format/harc/archive/envelope/internal/payload"
	"github.com/harc-format/harc/archive/internal/carrier"
)

var errWriterClosed = fmt.Errorf("envelope writer: %w", fs.ErrClosed)

// WriterOptions configure a [Writer]. The zero value gives a plain age file.
type WriterOptions struct {
	// Parity puts the age file in a carrier with that many percent of parity, up to 100. The archive inside should have
	// none, since it could be used only with the key.
	Parity int
	// Jobs is the most cores to use, or 0 for all.
	Jobs int
}

// Writer encrypts what is written to it, in one pass and in constant memory. One that is not closed leaves an output that
// readers find truncated, and nothing to clean up. It is not safe for concurrent use.
type Writer struct {
	payload *payload.Writer
	carrier *carrier.Writer // nil without parity
	err     error
}

// NewWriter starts an encrypted archive on dst.
func NewWriter(dst io.Writer, key *Key, options WriterOptions) (*Writer, error) {
	if key == nil || key.fileKey == nil {
		return nil, errors.New("an encrypted archive needs a key")
	}
	if options.Parity < 0 || options.Parity > 100 {
		return nil, fmt.Errorf("parity of %d percent is not between 0 and 100", options.Parity)
	}
	w := new(Writer)
	if options.Parity > 0 {
		w.carrier = carrier.NewWriter(dst, options.Parity, options.Jobs)
		dst = w.carrier
	}
	_, err := io.Copy(dst, bytes.NewReader(key.header))
	if err == nil {
		w.payload, err = payload.NewWriter(dst, key.fileKey, options.Jobs)
	}
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Write implements [io.Writer]. After an error, every call returns that error.
func (w *Writer) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.payload.Write(p)
	}
	return n, w.err
}

// Close writes the rest. It does not close the destination. The output is complete only if Close returns nil.
func (w *Writer) Close() error {
	if w.err == nil {
		w.err = w.payload.Close()
	}
	if w.err == nil && w.carrier != nil {
		w.err = w.carrier.Close()
	}
	if w.err != nil {
		return w.err
	}
	w.err = errWriterClosed
	return nil
}
