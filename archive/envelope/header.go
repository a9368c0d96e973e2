package envelope

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"path"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/harc-format/harc/archive/envelope/internal/payload"
	"github.com/harc-format/harc/archive/internal/carrier"
	"github.com/harc-format/harc/format"
)

// ageMagic starts every age file. Its version follows.
const ageMagic = carrier.CargoMagic

// readHeader consumes the header and the nonce of an age file.
func readHeader(r io.Reader) (header, nonce []byte, rest io.Reader, err error) {
	input := &watchedReader{Reader: r}
	buffered := bufio.NewReader(input) // package age reads ahead, unless it is given one of these
	if intro, _ := buffered.Peek(len(ageMagic) + 3); isLaterVersion(string(intro)) {
		return nil, nil, nil, format.Errorf("A3", 0, "it is encrypted with a later version of age")
	}
	nonce = make([]byte, payload.NonceSize)
	if header, err = age.ExtractHeader(buffered); err == nil {
		_, err = io.ReadFull(buffered, nonce)
	}
	switch {
	case err == nil:
		return header, nonce, buffered, nil
	case input.err != nil:
		return nil, nil, nil, input.err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, nil, nil, format.Errorf("A6", 0, "it ends inside the age header")
	}
	return nil, nil, nil, badHeader(err)
}

func isLaterVersion(intro string) bool {
	later, _ := path.Match(ageMagic+"v[2-9]\n", intro) // the pattern is valid
	return later
}

func badHeader(cause error) error {
	return format.Errorf("", 0, "the age header is not valid: %v", cause)
}

// A watchedReader remembers the first error of its reader, so that a failing disk is not reported as a bad header.
type watchedReader struct {
	io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != io.EOF {
		w.err = cmp.Or(w.err, err)
	}
	return n, err
}

// dearmored is an age file that was saved as text, as by "age --armor".
type dearmored struct {
	input  *watchedReader
	binary io.Reader
}

func dearmor(r io.Reader) dearmored {
	input := &watchedReader{Reader: r}
	return dearmored{input, armor.NewReader(input)}
}

func (d dearmored) Read(p []byte) (int, error) {
	n, err := d.binary.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // only io.EOF itself is the end
		err = cmp.Or(d.input.err, format.Errorf("", 0, "%v", err))
	}
	return n, err
}
