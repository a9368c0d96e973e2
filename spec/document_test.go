package spec_test

import (
	"bytes"
	"encoding/hex"
	"go/build"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/spec"
	builder "github.com/harc-format/harc/spec/internal/build"
)

// findInFormat returns the submatches of each match of pattern in FORMAT.md, of which there must be some.
func findInFormat(t *testing.T, pattern string) [][]string {
	t.Helper()
	text, err := os.ReadFile("../FORMAT.md")
	check(t, err)
	found := regexp.MustCompile(pattern).FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r\n", "\n"), -1)
	if len(found) == 0 {
		t.Fatalf("nothing in FORMAT.md matches %s", pattern)
	}
	return found
}

// fenced matches a code block with the given label, and captures its lines.
func fenced(label string) string { return "```text " + label + "\n([^`]*)```" }

// unhex returns the bytes of an annotated example, and checks the offset on each line.
func unhex(t *testing.T, example string) (b []byte) {
	t.Helper()
	for line := range strings.Lines(example) {
		code, _, _ := strings.Cut(line, "#")
		if words := strings.Fields(code); len(words) > 0 {
			if words[0] != strconv.Itoa(len(b)) {
				t.Errorf("this line is at offset %d: %s", len(b), line)
			}
			var err error
			b, err = hex.AppendDecode(b, []byte(strings.Join(words[1:], "")))
			check(t, err)
		}
	}
	return b
}

func TestEveryRuleHasAVector(t *testing.T) {
	var stated, broken []string
	for _, row := range findInFormat(t, `(?m)^\| ([A-Z]\d+) \|`) {
		stated = append(stated, row[1])
	}
	for path := range committedFiles(t) {
		if name := regexp.MustCompile(`/(?:invalid|nights)/([A-Z]\d+)-`).FindStringSubmatch(path); name != nil {
			broken = append(broken, name[1])
		}
	}
	slices.Sort(stated)
	slices.Sort(broken)
	if broken = slices.Compact(broken); !slices.Equal(stated, broken) {
		t.Errorf("FORMAT.md states %v\n testdata breaks %v", stated, broken)
	}
}

func TestEnglishLengths(t *testing.T) {
	var stated, reference []uint8
	for _, row := range strings.Split(strings.TrimSpace(findInFormat(t, fenced("english"))[0][1]), "\n")[1:] {
		for _, word := range strings.Fields(row)[1:] {
			length, err := strconv.ParseUint(word, 10, 8)
			check(t, err)
			stated = append(stated, uint8(length))
		}
	}
	for _, digit := range spec.EnglishLengths {
		length, err := strconv.ParseUint(string(digit), 16, 8)
		check(t, err)
		reference = append(reference, uint8(length))
	}
	if production := huffman.EnglishLengths(); !slices.Equal(stated, reference) || !slices.Equal(stated, production[:]) {
		t.Errorf("FORMAT.md  %v\nreference  %v\nproduction %v", stated, reference, production)
	}
}

func TestStreamExample(t *testing.T) {
	example := findInFormat(t, "`n` = (\\d+) and decodes to `(.*)`.\n\n"+fenced("stream"))[0]
	n, err := strconv.Atoi(example[1])
	check(t, err)
	stored := unhex(t, example[3])
	if data, used, err := spec.DecodeStream(stored, n); string(data) != example[2] || used != len(stored) {
		t.Errorf("got %q from %d of %d bytes (%v), want %q", data, used, len(stored), err, example[2])
	}
	agreeOnStream(t, stored, n)
}

func TestBlockExample(t *testing.T) {
	example := findInFormat(t, "piece of (\\d+) bytes decodes to `(.*)`\n\n"+fenced("piece"))[0]
	size, err := strconv.Atoi(example[1])
	check(t, err)
	sizes, stored := []int{size}, [][]byte{unhex(t, example[3])}
	decoded, err := spec.DecodeWindow(sizes, stored)
	check(t, err)
	if string(decoded[0]) != example[2] {
		t.Errorf("got %q, want %q", decoded[0], example[2])
	}
	agreeOnWindow(t, sizes, stored)
}

func TestNumbersExample(t *testing.T) {
	example := findInFormat(t, "(?s)### 13.6.*?"+fenced("tuples")+".*?"+fenced("numbers"))[0]
	tuples, stored := unhex(t, example[1]), [][]byte{unhex(t, example[2])}
	decoded, err := spec.DecodeWindow([]int{len(tuples)}, stored)
	check(t, err)
	if !slices.Equal(decoded[0], tuples) {
		t.Errorf("got % X, want % X", decoded[0], tuples)
	}
	agreeOnWindow(t, []int{len(tuples)}, stored)
}

func TestArchiveExamples(t *testing.T) {
	want := [][]spec.Entry{nil, {
		{Metadata: spec.Metadata{Path: "d", Type: spec.Directory, Mode: 0o755, Seconds: 1000}},
		{Data: []byte("abracadabra"), Metadata: spec.Metadata{
			Path: "d/a", Mode: 0o644, Seconds: 999, Nanoseconds: 5, Length: 11, Stored: 14, Checksum: xxhash.Sum64String("abracadabra"),
		}},
	}}
	examples := findInFormat(t, fenced("archive"))
	if len(examples) != len(want) {
		t.Fatalf("FORMAT.md has %d archives, want %d", len(examples), len(want))
	}
	for i, example := range examples {
		entries, err := spec.Read(unhex(t, example[1]))
		check(t, err)
		requireEntries(t, entries, want[i])
	}
}

func TestCopiesExample(t *testing.T) {
	example := findInFormat(t, "window is `(.*)`[^`]*`b`[^`]*`(.*)`[^`]*"+fenced("frame"))[0]
	a := builder.New()
	a.Bytes = builder.Header(1, builder.FeatureCopies)
	a.Frame(builder.Item{Path: "a", Data: []byte(example[1])})
	start := len(a.Bytes) + builder.RecordHeaderSize
	a.FrameWithSources([]int{0}, builder.Item{Path: "b", Data: []byte("<>"), Copies: []builder.Copy{{Own: 1, Start: 10, Length: 26}, {Length: 10}}})
	if stated := unhex(t, example[3]); !slices.Equal(stated, a.Bytes[start:]) {
		t.Errorf("FORMAT.md has % X\n  the frame is % X at %d", stated, a.Bytes[start:], start)
	}
	entries, err := spec.Read(a.Finish().Bytes)
	if check(t, err); string(entries[1].Data) != example[2] {
		t.Errorf("got %q, want %q", entries[1].Data, example[2])
	}
}

func TestBasesExample(t *testing.T) {
	example := findInFormat(t, "(?s)### 13.7.*?"+fenced("bases")+".*?"+fenced("night"))[0]
	base := builder.New().Frame(builder.Item{Path: "a", Data: []byte("0123456789abcdefghijklmnopqrstuvwxyz")}).Finish()
	a := builder.New()
	a.Bytes, a.Night = builder.Header(1, builder.FeatureCopies|builder.FeatureBases), unhex(t, example[2])
	a.FrameWithBases([]builder.Base{{Name: "1.harc", Sources: []builder.BaseSource{base.AsSource(0)}}}, nil,
		builder.Item{Path: "b", Copies: []builder.Copy{{Start: 10, Length: 26}}})
	if head := a.Bytes[24+builder.RecordHeaderSize:]; !bytes.HasPrefix(head, unhex(t, example[1])) {
		t.Errorf("the frame's head is % X", head)
	}
	entries, err := spec.ReadNight(a.Finish().Bytes, map[string][]byte{"1.harc": base.Bytes})
	check(t, err)
	if want := builder.Night(1000, "", builder.Copied{Name: "1.harc", Bytes: 26}); !slices.Equal(a.Night, want) || len(entries[0].Data) != 26 {
		t.Errorf("the page list should end with % X, and the file is %q", want, entries[0].Data)
	}
}

func TestReferenceStandsAlone(t *testing.T) {
	reference, err := build.ImportDir(".", 0)
	check(t, err)
	outside := slices.DeleteFunc(reference.Imports, func(path string) bool { return !strings.Contains(path, ".") })
	if !slices.Equal(outside, []string{"github.com/cespare/xxhash/v2"}) {
		t.Errorf("beside the standard library, the reference imports %v", outside)
	}
}
