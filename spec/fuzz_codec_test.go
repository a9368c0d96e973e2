package spec_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
	"github.com/harc-format/harc/spec/internal/vectors"
)

// maxSeed keeps the fuzzers' inputs small enough to run thousands a second.
const maxSeed = 16 << 10

// requireSameVerdict reports whether both readers accepted the input.
func requireSameVerdict(t *testing.T, reference, production error) bool {
	t.Helper()
	if (reference == nil) != (production == nil) {
		t.Fatalf("the readers disagree:\nreference:  %v\nproduction: %v", reference, production)
	}
	return reference == nil
}

func agreeOnStream(t *testing.T, src []byte, n int) {
	want, wantUsed, refusal := spec.DecodeStream(src, n)
	got := make([]byte, n)
	used, err := new(huffman.Decoder).Decode(got, src)
	info, describeErr := huffman.Describe(src, n)
	if !requireSameVerdict(t, refusal, err) {
		if !errors.Is(err, huffman.ErrCorrupt) {
			t.Fatalf("the error has no class: %v", err)
		}
		return
	}
	check(t, describeErr)
	if !bytes.Equal(got, want) || used != wantUsed || info.Size != wantUsed {
		t.Fatalf("got %.50q from %d bytes, described as %d; want %.50q from %d", got, used, info.Size, want, wantUsed)
	}
}

func agreeOnWindow(t *testing.T, sizes []int, stored [][]byte) {
	decoded, refusal := spec.DecodeWindow(sizes, stored)
	var pieces []codec.Piece
	total := 0
	for i, size := range sizes {
		pieces, total = append(pieces, codec.Piece{Size: size, Stored: len(stored[i])}), total+size
		for _, err := range codec.Describe(stored[i], size) {
			if refusal == nil {
				check(t, err)
			}
		}
	}
	decoder := codec.Decoder{Numbers: true}
	src, got, salvaged := slices.Concat(stored...), make([]byte, total), make([]byte, total)
	decoder.Salvage(salvaged, src, pieces)
	err := decoder.Decode(got, src, pieces)
	if !requireSameVerdict(t, refusal, err) {
		if !errors.Is(err, codec.ErrCorrupt) {
			t.Fatalf("the error has no class: %v", err)
		}
		return
	}
	if want := slices.Concat(decoded...); !bytes.Equal(got, want) || !bytes.Equal(salvaged, want) {
		t.Fatalf("got %.50q, salvaged %.50q, want %.50q", got, salvaged, want)
	}
}

// storedRecord is a record of an archive, unchecked.
type storedRecord struct {
	kind       byte
	head, body []byte
}

// recordsOf follows the sizes of an archive's records as far as they lead.
func recordsOf(archive []byte) (records []storedRecord) {
	for rest := archive[min(build.HeaderSize, len(archive)):]; len(rest) >= build.RecordHeaderSize; {
		kind, head, body := rest[4], uint64(binary.LittleEndian.Uint32(rest[8:])), uint64(binary.LittleEndian.Uint32(rest[12:]))
		if rest = rest[build.RecordHeaderSize:]; head+body > uint64(len(rest)) {
			break
		}
		records, rest = append(records, storedRecord{kind, rest[:head], rest[head:][:body]}), rest[head+body:]
	}
	return records
}

// eachWindow calls visit with the pieces of each frame of an archive, if its table says where they are.
func eachWindow(archive []byte, visit func(sizes []int, stored [][]byte)) {
	for _, r := range recordsOf(archive) {
		if r.kind != build.Frame {
			continue
		}
		items, _ := spec.ReadTable(r.kind, r.head) // An invalid table has no pieces.
		var sizes []int
		var stored [][]byte
		for _, it := range items {
			if it.Type == spec.File && it.Length <= codec.MaxWindowSize && it.Stored <= uint64(len(r.body)) {
				sizes, stored, r.body = append(sizes, int(it.Length)), append(stored, r.body[:it.Stored]), r.body[it.Stored:]
			}
		}
		if len(sizes) > 0 {
			visit(sizes, stored)
		}
	}
}

// TestCodecOnVectors shows that the codec itself refuses bad blocks, where the file's checksum would hide that it does not.
func TestCodecOnVectors(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		if v.Rule == "" || strings.ContainsAny(v.Rule[:1], "BGHN") {
			eachWindow(v.archive, func(sizes []int, stored [][]byte) { agreeOnWindow(t, sizes, stored) })
		}
	})
}

// addSeeds calls add with each small vector that breaks no rule, or one that starts with one of the letters.
func addSeeds(letters string, add func(archive []byte)) {
	for v := range vectorsUpTo(vectors.Small) {
		if len(v.archive) <= maxSeed && (v.Rule == "" || slices.Contains([]byte(letters), v.Rule[0])) {
			add(v.archive)
		}
	}
}

func FuzzStream(f *testing.F) {
	addSeeds("GH", func(archive []byte) {
		eachWindow(archive, func(sizes []int, stored [][]byte) {
			if len(stored[0]) > 0 && stored[0][0] == build.LastBlock {
				f.Add(uint16(sizes[0]), stored[0][1:])
			}
		})
	})
	steep := build.NewCode("etaoinshrdlu", 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 11)
	for lanes := 1; lanes <= 64; lanes *= 2 {
		text := bytes.Repeat([]byte("eeteaetoinshrdlue"), 3*lanes)
		f.Add(uint16(len(text)), build.Coded(&steep, lanes)(text))
		f.Add(uint16(len(text)), build.Coded(nil, lanes)(text))
	}
	f.Fuzz(func(t *testing.T, n uint16, src []byte) { agreeOnStream(t, src, int(n)) })
}

// FuzzWindow decodes two pieces, so that the second can match the first.
func FuzzWindow(f *testing.F) {
	addSeeds("GBN", func(archive []byte) {
		eachWindow(archive, func(sizes []int, stored [][]byte) {
			if sizes, stored = append(sizes, 0), append(stored, nil); sizes[0] < 1<<16 {
				f.Add(uint32(sizes[0]), stored[0], uint32(sizes[1]), stored[1])
			}
		})
	})
	f.Fuzz(func(t *testing.T, firstSize uint32, first []byte, secondSize uint32, second []byte) {
		const sizeLimit = 2 * build.MaxBlock
		agreeOnWindow(t, []int{int(firstSize % sizeLimit), int(secondSize % sizeLimit)}, [][]byte{first, second})
	})
}
