package spec_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
	"github.com/harc-format/harc/spec/internal/vectors"
)

// write gives entries to harc's writer.
func write(t *testing.T, options archive.WriterOptions, entries []spec.Entry) []byte {
	var stored bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &stored, options)
	check(t, err)
	for _, e := range entries {
		h := archive.Header{
			Path: e.Path, Type: archive.Type(e.Type), Mode: e.Mode, UID: e.UID, GID: e.GID, User: e.User, Group: e.Group,
			ModTime: time.Unix(e.Seconds, int64(e.Nanoseconds)), Target: e.Target, DevMajor: e.Major, DevMinor: e.Minor,
			Xattrs: map[string]string{},
		}
		for _, x := range e.Xattrs {
			h.Xattrs[x.Name] = x.Value
		}
		check(t, w.WriteHeader(&h))
		if e.Type == spec.File {
			writeContent(t, w, e)
		}
	}
	check(t, w.Close())
	return stored.Bytes()
}

func writeContent(t *testing.T, w *archive.Writer, e spec.Entry) {
	data, at := e.Data, uint64(0)
	for _, h := range e.Holes {
		n, err := w.Write(data[:h.Position-at])
		check(t, err)
		check(t, w.WriteHole(int64(h.Length)))
		data, at = data[n:], h.Position+h.Length
	}
	_, err := w.Write(data)
	check(t, err)
}

// roundTrip requires the reference to find the entries in what harc's writer makes of them.
func roundTrip(t *testing.T, options archive.WriterOptions, entries []spec.Entry) []byte {
	stored := write(t, options, entries)
	got, err := spec.Read(stored)
	check(t, err)
	asGiven := func(e spec.Entry) spec.Entry {
		e.Stored = 0
		return e
	}
	requireEntries(t, mapEntries(withHolesJoined(got), asGiven), mapEntries(withHolesJoined(entries), asGiven))
	return stored
}

func fileOf(path string, data []byte) spec.Entry {
	return spec.Entry{Data: data, Metadata: spec.Metadata{Path: path, Mode: 0o644, Length: uint64(len(data)), Checksum: xxhash.Sum64(data)}}
}

func words(random *rand.Rand, size int) (text []byte) {
	vocabulary := strings.Fields("the of light rays and which colours in a prism glass that refracted is by were red violet Newton")
	for len(text) < size {
		text = append(text, vocabulary[random.IntN(1+random.IntN(len(vocabulary)))]+" "...)
	}
	return text[:size]
}

// program returns an ELF header and code that keeps calling a few functions.
func program(random *rand.Rand, size int, filter string) []byte {
	le := binary.LittleEndian
	code := append([]byte("\x7FELF\x02\x01\x01"), make([]byte, 57)...)
	code[16], code[18] = 2, map[string]byte{"x86": 62, "arm64": 183}[filter]
	for len(code) < size {
		target := uint32(random.IntN(8) * 512)
		if filter == "x86" {
			code = append(code, "\x48\x89\xC7\x48\x8B\x45\xF8\x31\xF6"[random.IntN(3)*3:]+"\xE8"...)
			code = le.AppendUint32(code, target-uint32(len(code)+4))
		} else {
			code = le.AppendUint32(le.AppendUint32(code, 0xAA1303E0+uint32(random.IntN(3))), 0xF94007E1)
			code = le.AppendUint32(code, 0x25<<26|(target-uint32(len(code)))>>2&(1<<26-1))
		}
	}
	return code
}

// mixedEntries returns every type of entry, and files of each kind of data with about the given size.
func mixedEntries(size int) (entries []spec.Entry) {
	for v := range vectorsUpTo(vectors.Small) {
		if name := filepath.Base(v.Name); slices.Contains([]string{"types", "xattrs", "holes"}, name) {
			entries = append(entries, mapEntries(v.entries, func(e spec.Entry) spec.Entry {
				if e.Path = name + "/" + e.Path; e.Type == spec.HardLink {
					e.Target = name + "/" + e.Target
				}
				return e
			})...)
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	noise := make([]byte, size/16)
	for i := range noise {
		noise[i] = byte(random.Uint32())
	}
	return append(entries, fileOf("text", words(random, size)), fileOf("short text", words(random, 300)), fileOf("noise", noise),
		fileOf("run", bytes.Repeat([]byte{7}, size/16)), fileOf("x86", program(random, size, "x86")), fileOf("arm64", program(random, size, "arm64")))
}

// writerOptions names each method and level, and some amounts of parity.
func writerOptions() map[string]archive.WriterOptions {
	all := map[string]archive.WriterOptions{"independent": {Independent: true}}
	for _, method := range []codec.Method{codec.Huffman, codec.English, codec.Store} {
		all[method.String()] = archive.WriterOptions{Method: method}
	}
	for level := codec.MinLevel; level <= codec.MaxLevel; level++ {
		all[fmt.Sprint("level-", level)] = archive.WriterOptions{Level: level}
	}
	for _, percent := range []int{1, 5, 100} {
		all[fmt.Sprint("parity-", percent)] = archive.WriterOptions{Parity: percent}
	}
	return all
}

func TestReferenceReadsTheWriter(t *testing.T) {
	t.Parallel()
	size := codec.MaxBlockSize + 5000
	if quick() {
		size = 20 << 10
	}
	entries := mixedEntries(size)
	for name, options := range writerOptions() {
		t.Run(name, func(t *testing.T) {
			stored := roundTrip(t, options, entries)
			for _, filter := range []string{"x86", "arm64"} {
				layout, err := archive.InspectFile(t.Context(), asFile(stored), filter)
				check(t, err)
				if options.Method == codec.LZ && layout.Blocks[0].Filter != filter {
					t.Errorf("the writer did not use the filter %s, so this test does not cover it", filter)
				}
			}
		})
	}
}

func TestReferenceReadsTheWritersNumbers(t *testing.T) {
	t.Parallel()
	// The tuples have a float, and a big-endian number that is like the one in the row above. Some rows are all zero.
	random, table, heights := rand.New(rand.NewPCG(3, 4)), []byte("header!"), make([]uint16, 100)
	for i := 1; i < len(heights); i++ {
		heights[i] = heights[i-1] + uint16(random.IntN(200))
	}
	for i := range 10_000 {
		heights[i%100] += uint16(random.IntN(3))
		table = binary.LittleEndian.AppendUint32(table, math.Float32bits(float32(random.NormFloat64())))
		table = binary.BigEndian.AppendUint16(table, heights[i%100])
		if i/500 == 7 {
			clear(table[len(table)-6:])
		}
	}
	for name, options := range writerOptions() {
		options.Numbers = true
		layout, err := archive.InspectFile(t.Context(), asFile(roundTrip(t, options, []spec.Entry{fileOf("table", table)})), "table")
		check(t, err)
		hasRows := slices.ContainsFunc(layout.Blocks, func(b archive.Block) bool { return b.Shape != nil && b.Shape.Row > 0 })
		if hasRows != (options.Method == codec.LZ || options.Method == codec.Huffman) {
			t.Errorf("%s: numbers in rows: %t", name, hasRows)
		}
	}
}

// TestReferenceReadsALongArchive covers files in pieces, several pages and, with -huge, several parity groups.
func TestReferenceReadsALongArchive(t *testing.T) {
	if quick() {
		t.Skip("takes a second")
	}
	size := 9 << 20
	if *huge {
		size = 150 << 20
	}
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // It never fails.
	entries := []spec.Entry{fileOf("large", data)}
	for i := range 10000 {
		entries = append(entries, fileOf(fmt.Sprint("small/", i), data[i:][:i%7]))
	}
	counts := map[byte]int{}
	for _, r := range recordsOf(roundTrip(t, archive.WriterOptions{Parity: 2}, entries)) {
		counts[r.kind]++
	}
	if counts[build.Frame] < 3 || counts[build.Page] < 2 || counts[build.Parity] == 0 {
		t.Errorf("too few records of each kind for this test: %v", counts)
	}
}

// TestWriterTakesTheVectors shows that the writer can store whatever the format can hold.
func TestWriterTakesTheVectors(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		if v.Rule == "" && (v.Cost == vectors.Small || *huge) {
			roundTrip(t, archive.WriterOptions{Level: 1}, v.entries)
		}
	})
}
