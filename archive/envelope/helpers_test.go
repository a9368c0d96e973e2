package envelope_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/codec"
)

const (
	chunk       = 64 << 10
	sealedChunk = chunk + 16
)

// The identity is fixed, so that what a fuzzer has found can be opened again.
var (
	identity = must(age.ParseX25519Identity("AGE-SECRET-KEY-1W3LUDMDZ94SD2GPL73MTHQFFCCLA5R0LNCJ8877YP5297DQUEFGQCRZKQ8"))
	withKey  = envelope.Options{Identities: []age.Identity{identity}}
	stranger = envelope.Options{Identities: []age.Identity{must(age.GenerateX25519Identity())}}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noise(size int, seed byte) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func seal(plain []byte, parity int) []byte {
	var stored bytes.Buffer
	w := must(envelope.NewWriter(&stored, must(envelope.NewKey(identity.Recipient())), envelope.WriterOptions{Parity: parity}))
	for part := range slices.Chunk(plain, 100_003) {
		must(w.Write(part))
	}
	must(0, w.Close())
	return stored.Bytes()
}

const (
	sampleFiles    = 40
	sampleFileSize = 40_000
)

// sample is an archive of files that each have a frame.
var sample = sync.OnceValue(func() []byte {
	var plain bytes.Buffer
	w := must(archive.NewWriter(context.Background(), &plain, archive.WriterOptions{Method: codec.Store, Independent: true}))
	for i := range sampleFiles {
		must(0, w.WriteHeader(&archive.Header{Path: fmt.Sprintf("%02d", i), Mode: 0o644}))
		must(w.Write(noise(sampleFileSize, byte(i))))
	}
	must(0, w.Close())
	return plain.Bytes()
})

// bothWays runs a test on stored bytes as a file, and as a pipe.
func bothWays(t *testing.T, name string, stored []byte, test func(t *testing.T, open func() io.Reader)) {
	t.Helper()
	t.Run(name+"/file", func(t *testing.T) { test(t, func() io.Reader { return bytes.NewReader(stored) }) })
	t.Run(name+"/pipe", func(t *testing.T) { test(t, func() io.Reader { return bytes.NewBuffer(stored) }) })
}

// readAll returns what it could read, and why it stopped.
func readAll(r io.Reader, options envelope.Options) ([]byte, error) {
	opened, err := envelope.Open(context.Background(), r, options)
	if err != nil {
		return nil, err
	}
	defer func() { check(opened.Close()) }()
	return io.ReadAll(opened.Source())
}

func flipped(data []byte, offset, size int) []byte {
	data = slices.Clone(data)
	for i := range size {
		data[offset+i] ^= 0x55
	}
	return data
}

// firstChunk returns the offset of the first chunk of an age file.
func firstChunk(stored []byte) int { return len(must(age.ExtractHeader(bytes.NewReader(stored)))) + 16 }
