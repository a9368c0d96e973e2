package huffman

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// fencedDecoder decodes in every tier, with both buffers first after and then before an unmapped page.
type fencedDecoder struct {
	Decoder
	src, dst [2][]byte
}

func newFencedDecoder(tb testing.TB) *fencedDecoder {
	const size = 4 * MaxStreamSize
	return &fencedDecoder{
		src: [2][]byte{guard.BytesAtStart(tb, size), guard.Bytes(tb, size)},
		dst: [2][]byte{guard.BytesAtStart(tb, size), guard.Bytes(tb, size)},
	}
}

// eachDecoder is like eachTier, but also runs the forms of the x86 kernels that this CPU would not choose.
func eachDecoder(f func(tier cpu.Tier)) {
	eachTier(func(tier cpu.Tier) {
		f(tier)
		if tier == cpu.AVX2 || tier == cpu.AVX512 {
			defer func(amd, wide bool) { cpu.AMD, cpu.Wide = amd, wide }(cpu.AMD, cpu.Wide)
			cpu.AMD, cpu.Wide = !cpu.AMD, !cpu.Wide
			f(tier)
		}
	})
}

// decode returns the result on which all tiers agree, and fails the test if there is none.
func (f *fencedDecoder) decode(tb testing.TB, stream []byte, n int) (data []byte, used int, err error) {
	tb.Helper()
	data = make([]byte, n)
	eachDecoder(func(tier cpu.Tier) {
		if tier == cpu.Portable {
			used, err = f.Decode(data, stream)
		}
		for side := range 2 {
			src := f.src[side][side*(len(f.src[side])-len(stream)):][:len(stream)]
			dst := f.dst[side][side*(len(f.dst[side])-n):][:n]
			copy(src, stream)
			clear(dst)
			gotUsed, gotErr := f.Decode(dst, src)
			if gotUsed != used || !errors.Is(gotErr, err) || err == nil && !bytes.Equal(dst, data) {
				tb.Fatalf("%d bytes from %.200x: %s used %d, error %v; portable used %d, error %v; same bytes: %t",
					n, stream, tier, gotUsed, gotErr, used, err, bytes.Equal(dst, data))
			}
		}
	})
	if err != nil && !errors.Is(err, ErrCorrupt) {
		tb.Fatalf("%v is not ErrCorrupt", err)
	}
	if err != nil && ruleOf(err) == "" {
		tb.Fatalf("%v names no rule", err)
	}
	return data, used, err
}

func (f *fencedDecoder) expect(tb testing.TB, stream, want []byte, wantUsed int) {
	tb.Helper()
	if got, used, err := f.decode(tb, stream, len(want)); err != nil || used != wantUsed || !bytes.Equal(got, want) {
		tb.Fatalf("%d bytes from %.200x: used %d of %d, error %v, right bytes: %t",
			len(want), stream, used, wantUsed, err, bytes.Equal(got, want))
	}
}

func TestDecodeAnyCodeInAnyNumberOfLanes(t *testing.T) {
	random, f := newRandom(), newFencedDecoder(t)
	for range trials(3000) {
		stream, data := randomStream(t, random, 600)
		after := bytes.Repeat([]byte{0xff}, randomSize(random, 2000)-1)
		f.expect(t, stream, data, len(stream))
		f.expect(t, append(stream, after...), data, len(stream))
	}
}

// The longest codes take a lane furthest, and the shortest keep it nearest to the end of src for longest.
func TestDecodeExtremeCodesAtTheEndOfSrc(t *testing.T) {
	f := newFencedDecoder(t)
	lengths := [alphabetSize]uint8{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 11}
	for lanes := 1; lanes <= maxLanes; lanes *= 2 {
		for _, symbol := range []byte{0, 11} {
			data := bytes.Repeat([]byte{symbol}, trials(MaxStreamSize))
			stream := assemble(storeLengths(&lengths, MaxCodeLength, 0), codeLanes(t, data, &lengths, lanes))
			f.expect(t, stream, data, len(stream))
		}
	}
}

func TestDecodeRefusesBadHeads(t *testing.T) {
	own := func(lengths ...uint8) []byte {
		var all [alphabetSize]uint8
		copy(all[:], lengths)
		return assemble(storeLengths(&all, MaxCodeLength, 0), [][]byte{{0}})
	}
	f := newFencedDecoder(t)
	// Two symbols of one bit each, in one lane of one byte.
	f.expect(t, []byte{0x02, 0x01, 0x01, 0x03, 0x03, 1, 0x40}, []byte{0, 1}, 7)
	for _, c := range []struct {
		name   string
		stream []byte
		want   error
	}{
		{"nothing", nil, errTruncated},
		{"short raw", []byte{tagRaw, 1}, errTruncated},
		{"short run", []byte{tagRun}, errTruncated},
		{"raw with a width", []byte{0x10, 1, 2}, errWidth},
		{"run with a width", []byte{0x11, 1}, errWidth},
		{"four lanes for two bytes", []byte{tagEnglish + 2, 1, 0, 0, 0, 0}, errLaneCount},
		{"top of 0", []byte{0x02, 0x00, 0x01, 0x03, 0x03, 1, 0x40}, errCodeLength},
		{"top of 12", []byte{0x02, 0x0c, 0x01, 0x03, 0x03, 1, 0x40}, errCodeLength},
		{"length of 0", []byte{0x02, 0x01, 0x01, 0x07, 0x0b, 1, 0x40}, errCodeLength},
		{"empty group", []byte{0x02, 0x01, 0x03, 0x03, 0x00, 0x03, 1, 0x40}, errEmptyGroup},
		{"padding after the lengths", []byte{0x02, 0x01, 0x01, 0x03, 0x83, 1, 0x40}, errPadding},
		{"padding after the sizes", []byte{0x12, 0x01, 0x01, 0x03, 0x03, 1, 0x02, 0x40}, errPadding},
		{"long varint", []byte{0x02, 0x01, 0x01, 0x03, 0x03, 0x81, 0, 0x40}, errVarint},
		{"base of 2^32+1", []byte{0x02, 0x01, 0x01, 0x03, 0x03, 0x81, 0x80, 0x80, 0x80, 0x10, 0x40}, errTruncated},
		{"lane too long for any stream", append([]byte{tagEnglish, 0x80, 0x80, 0x20}, make([]byte, 1<<19)...), errLaneLong},
		{"no symbols", own(), errIncomplete},
		{"one symbol", own(1), errIncomplete},
		{"barely incomplete", own(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11), errIncomplete},
		{"barely oversubscribed", own(1, 1, 11), errOversubscribed},
		{"oversubscribed by 2^16", own(bytes.Repeat([]byte{1}, 66)...), errOversubscribed},
	} {
		if _, _, err := f.decode(t, c.stream, 2); !errors.Is(err, c.want) {
			t.Errorf("%s: error %v, want %v", c.name, err, c.want)
		}
	}
	if _, _, err := f.decode(t, []byte{tagRun, 0}, MaxStreamSize+1); !errors.Is(err, errStreamSize) {
		t.Errorf("too many bytes: error %v, want %v", err, errStreamSize)
	}
}

func ruleOf(err error) string {
	var broken interface{ Rule() string }
	if !errors.As(err, &broken) {
		return ""
	}
	return broken.Rule()
}

func TestCanonicalCodesNamesTheRule(t *testing.T) {
	for want, lengths := range map[string][]uint8{"H5": {1, 1, 1}, "H6": {1, 2}} {
		if _, err := CanonicalCodes(lengths); ruleOf(err) != want {
			t.Errorf("lengths %v: got %v under rule %q, want rule %s", lengths, err, ruleOf(err), want)
		}
	}
}

func TestDecodeChecksEveryLane(t *testing.T) {
	f := newFencedDecoder(t)
	lengths := [alphabetSize]uint8{1, 1}
	stored := storeLengths(&lengths, 1, 0)
	for want, spoil := range map[error]func([]byte) []byte{
		errLaneShort: func(lane []byte) []byte { return lane[:len(lane)-1] },
		errLaneLong:  func(lane []byte) []byte { return append(lane, 0) },
		errPadding:   func(lane []byte) []byte { return append(lane[:len(lane)-1], 1) },
	} {
		for count := 1; count <= maxLanes; count *= 2 {
			for lane := range count {
				data := make([]byte, 21*count)
				lanes := codeLanes(t, data, &lengths, count)
				lanes[lane] = spoil(lanes[lane])
				if _, _, err := f.decode(t, assemble(stored, lanes), len(data)); !errors.Is(err, want) {
					t.Errorf("lane %d of %d: error %v, want %v", lane, count, err, want)
				}
			}
		}
	}
}

func TestDecodeRefusesEveryTruncation(t *testing.T) {
	random, f := newRandom(), newFencedDecoder(t)
	for range trials(60) {
		stream, data := randomStream(t, random, 6)
		for size := range stream {
			if _, _, err := f.decode(t, stream[:size], len(data)); !errors.Is(err, errTruncated) {
				t.Fatalf("%d of the %d bytes of %x: error %v", size, len(stream), stream, err)
			}
		}
	}
}

func TestTiersAgreeOnDamage(t *testing.T) {
	random, f := newRandom(), newFencedDecoder(t)
	for range trials(600) {
		stream, data := randomStream(t, random, 300)
		for range 10 {
			damaged := slices.Clone(stream)
			damaged[randomSize(random, len(stream)+1)-1] ^= 1 << random.IntN(8)
			_, _, _ = f.decode(t, damaged, len(data))
		}
		// Asking for far too many bytes sends every lane as far as it can go.
		if _, _, err := f.decode(t, stream, min(9*len(data)+8*maxLanes, MaxStreamSize)); err == nil {
			t.Fatalf("%.200x holds %d bytes, but gave many more", stream, len(data))
		}
	}
}

func FuzzTiersAgree(f *testing.F) {
	random := newRandom()
	for range 30 {
		stream, data := randomStream(f, random, 12)
		f.Add(stream, uint16(len(data)))
	}
	fenced := newFencedDecoder(f)
	f.Fuzz(func(t *testing.T, stream []byte, n uint16) {
		stream = stream[:min(len(stream), MaxStreamSize)]
		if _, used, err := fenced.decode(t, stream, int(n)); err == nil {
			if info, err := Describe(stream, int(n)); err != nil || info.Size != used {
				t.Errorf("Decode used %d bytes, but Describe gives %d, %v", used, info.Size, err)
			}
		}
	})
}

func TestDescribe(t *testing.T) {
	lengths := [alphabetSize]uint8{'a': 1, 'b': 2, 'z': 2}
	stored, data := storeLengths(&lengths, 3, 1), []byte("abzaabzaabzaabza")
	own := assemble(stored, codeLanes(t, data, &lengths, 2))
	for _, c := range []struct {
		stream []byte
		n      int
		want   StreamInfo
	}{
		{nil, 0, StreamInfo{}},
		{[]byte{tagRaw, 1, 2, 3}, 2, StreamInfo{Form: Raw, PayloadSize: 2, Size: 3}},
		{[]byte{tagRun, 1, 2, 3}, 9, StreamInfo{Form: Run, PayloadSize: 1, Size: 2}},
		{[]byte{tagEnglish, 1, 0}, 2, StreamInfo{Form: English, Lanes: 1, Lengths: englishLengths, PayloadSize: 1, Size: 3}},
		{own, len(data), StreamInfo{OwnCode, 2, lengths, len(stored), 4, len(own)}},
	} {
		eachTier(func(tier cpu.Tier) {
			if got, err := Describe(c.stream, c.n); got != c.want || err != nil {
				t.Errorf("%s: Describe(%x, %d) = %+v, %v; want %+v", tier, c.stream, c.n, got, err, c.want)
			}
		})
	}
}
