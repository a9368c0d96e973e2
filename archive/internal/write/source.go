package write

import (
	"bytes"
	"io"
)

// The readers in this file let the packages of this module take work off the goroutine that calls archive.Writer.ReadFrom,
// which recognises them. The archive is the same as from any other reader.

// Hashed is the whole content of a file, with its XXH64. Nothing may be added to the file after it.
type Hashed struct {
	bytes.Reader
	Checksum uint64
}

// Section is a range of a file, several parts of which may be read at once.
type Section struct{ *io.SectionReader }
