package codec

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
)

// decodeOnEveryTier requires that all tiers give the same bytes or the same refusal, and returns that outcome.
func decodeOnEveryTier(t *testing.T, stored []byte, size int) (data []byte, failure error) {
	t.Helper()
	windows, sources := guarded(t, make([]byte, size)), guarded(t, stored)
	eachTier(func(tier cpu.Tier) {
		for i, window := range windows {
			clear(window)
			err := new(Decoder).Decode(window, sources[i], []Piece{{Size: size, Stored: len(stored)}})
			if tier == cpu.Portable {
				data, failure = bytes.Clone(window), err
			}
			if fmt.Sprint(err) != fmt.Sprint(failure) || err == nil && !bytes.Equal(window, data) {
				t.Fatalf("%s gives %v, and the portable tier %v or other bytes", tier, err, failure)
			}
		}
	})
	if failure != nil && (!errors.Is(failure, ErrCorrupt) || ruleOf(failure) == "") {
		t.Fatalf("%v is not an ErrCorrupt with a rule", failure)
	}
	return data, failure
}

func ruleOf(err error) string {
	var broken interface{ Rule() string }
	if !errors.As(err, &broken) {
		return ""
	}
	return broken.Rule()
}

// rawBlock builds a last block with matches from raw streams, so that a changed byte is a changed symbol.
func rawBlock(literals, tokens, offsets, lengths, extraBits []byte) []byte {
	h := blockHeader{last: true}
	h.counts.Sequences, h.counts.Literals, h.counts.Lengths = len(tokens), len(literals), len(lengths)
	b := h.append(nil)
	for _, stream := range [][]byte{literals, tokens, offsets, lengths} {
		if len(stream) > 0 {
			b = append(append(b, 0), stream...)
		}
	}
	return append(b, extraBits...)
}

func TestRefusals(t *testing.T) {
	// One sequence: 3 literals and a match of 30 at distance 3. The other 100 literals give the kernels their margin.
	literals, token, offset := append([]byte("abc"), make([]byte, 100)...), []byte{3<<5 | 27}, []byte{4}
	const size = 133
	valid := rawBlock(literals, token, offset, nil, nil)
	if got, err := decodeOnEveryTier(t, valid, size); err != nil || string(got[:33]) != strings.Repeat("abc", 11) {
		t.Fatalf("the valid block gives %q, %v", got, err)
	}
	for _, c := range []struct {
		name, rule string
		stored     []byte
	}{
		{"reserved bit", "B1", slices.Concat([]byte{valid[0] | 0x10}, valid[1:])},
		{"filter 3", "B1", slices.Concat([]byte{valid[0] | 0x0C, 0}, valid[1:])},
		{"block as large as its piece but not last", "B2", slices.Concat([]byte{1, 0x85, 1}, valid[1:])},
		{"filter base", "B3", slices.Concat([]byte{valid[0] | 4, 0x80, 0x80, 0x80, 0x80, 1}, valid[1:])},
		{"padded varint", "G1", slices.Concat([]byte{valid[0], 0x81, 0}, valid[2:])},
		{"trailing byte", "B4", slices.Concat(valid, []byte{0})},
		{"too many sequences", "B5", rawBlock(nil, make([]byte, 45), make([]byte, 45), nil, nil)},
		{"offset code", "B6", rawBlock(literals, token, []byte{91}, nil, make([]byte, 100))},
		{"distance", "B7", rawBlock(literals, token, []byte{5}, nil, nil)},
		{"run past the literals", "B8", rawBlock(literals[:2], token, offset, nil, nil)},
		{"unused length byte", "B9", rawBlock(literals, token, offset, []byte{0}, nil)},
		{"missing length byte", "B9", rawBlock(literals, []byte{3<<5 | 31}, offset, nil, nil)},
		{"cut long length", "B9", rawBlock(literals, []byte{3<<5 | 31}, offset, []byte{255, 0, 0}, nil)},
		{"match past the end", "B10", rawBlock(literals, []byte{3<<5 | 31}, offset, []byte{255, 255, 255, 255}, nil)},
		{"too few literals", "B10", rawBlock(literals[:102], token, offset, nil, nil)},
		{"missing extra bits", "G2", rawBlock(literals, token, []byte{6}, nil, nil)},
		{"padding", "G3", rawBlock(literals, token, []byte{6}, nil, []byte{2})},
	} {
		if _, err := decodeOnEveryTier(t, c.stored, size); ruleOf(err) != c.rule {
			t.Errorf("%s: got %v, want a refusal by rule %s", c.name, err, c.rule)
		}
	}
}

// uncoded returns data as a block with matches whose streams are all raw.
func uncoded(tb testing.TB, data []byte) []byte {
	e := newEncoder(tb, LZ, DefaultLevel)
	e.matches.Reset(data)
	s := e.matches.Streams(e.matches.Parse(0, len(data), false, false)[0])
	return rawBlock(s.Bytes[0], s.Bytes[1], s.Bytes[2], s.Bytes[3], s.ExtraBits)
}

func TestTiersAgreeOnDamagedBlocks(t *testing.T) {
	r := seeded(8)
	refused, accepted := 0, 0
	for _, data := range [][]byte{prose(r, 6000), patchwork(r, 6000), records(r, 6000)} {
		for _, stored := range [][]byte{uncoded(t, data), encodeWhole(t, DefaultLevel, data)} {
			for range 100 {
				damaged := bytes.Clone(stored)
				damaged[r.IntN(len(damaged))] ^= byte(1 + r.IntN(255))
				if _, err := decodeOnEveryTier(t, damaged, len(data)); err != nil {
					refused++
				} else {
					accepted++
				}
			}
		}
	}
	if refused < 50 || accepted < 50 {
		t.Errorf("%d refused and %d accepted: the test should see many of both", refused, accepted)
	}
}

func TestSalvageGoesOnPastABadPiece(t *testing.T) {
	data := prose(seeded(9), 3000)
	pieces := []Piece{{Size: 1000}, {Size: 1000}, {Size: 1000}}
	stored := newEncoder(t, Huffman, DefaultLevel).Encode(nil, bytes.Clone(data), pieces)
	stored[pieces[0].Stored] = 0xFF

	var d Decoder
	got := make([]byte, len(data))
	var failure *PieceError
	if err := d.Decode(got, stored, pieces); !errors.As(err, &failure) || failure.Index != 1 {
		t.Errorf("Decode: got %v, want an error in piece 1", err)
	}
	d.Salvage(got, stored, pieces)
	if !bytes.Equal(got[:1000], data[:1000]) || !bytes.Equal(got[2000:], data[2000:]) {
		t.Error("Salvage lost a piece beside the damaged one")
	}
}

func TestDecodeEachGivesEveryPieceOnceAndFinal(t *testing.T) {
	r := seeded(12)
	files := [][]byte{prose(r, 500), x86Code(r, 9000), nil, prose(r, 700)}
	pieces := []Piece{{Size: 500}, {Size: 9000}, {}, {Size: 700}}
	window := slices.Concat(files...)
	stored := newEncoder(t, LZ, DefaultLevel).Encode(nil, window, pieces)
	var order []int
	err := new(Decoder).DecodeEach(window, stored, pieces, func(i int, data []byte) {
		if order = append(order, i); !bytes.Equal(data, files[i]) {
			t.Errorf("piece %d is given before it is final", i)
		}
	})
	if want := []int{0, 2, 3, 1}; err != nil || !slices.Equal(order, want) {
		t.Errorf("got pieces %v, %v; want %v, with the filtered one last", order, err, want)
	}
}

func TestPiecesOutsideTheBuffersAreRefused(t *testing.T) {
	for p, want := range map[Piece]error{
		{Size: -1}: errPieceSize, {Size: 11, Stored: 2}: errPieceSize, {Stored: -1}: errPieceRange, {Size: 1, Stored: 3}: errPieceRange,
	} {
		if err := new(Decoder).Decode(make([]byte, 10), []byte{2, 0}, []Piece{p}); !errors.Is(err, want) {
			t.Errorf("%+v: got %v, want %v", p, err, want)
		}
	}
}

func TestCutPieceIsRefusedForThatWhateverFollows(t *testing.T) {
	data := prose(seeded(13), 1500)
	stored, window := encodeWhole(t, DefaultLevel, data), make([]byte, len(data))
	var d Decoder
	eachTier(func(tier cpu.Tier) {
		for size := range stored {
			src := slices.Concat(stored[:size], bytes.Repeat([]byte{0xFF}, len(stored)))
			if err := d.Decode(window, src, []Piece{{Size: len(data), Stored: size}}); ruleOf(err) != "G2" {
				t.Fatalf("%s, %d of %d bytes: got %v under rule %q, want rule G2", tier, size, len(stored), err, ruleOf(err))
			}
		}
	})
}

func TestDescribeRefusesABadOffsetCode(t *testing.T) {
	if _, err := describeAll(rawBlock([]byte("a"), []byte{1 << 5}, []byte{91}, nil, nil), 4); ruleOf(err) != "B6" {
		t.Errorf("got %v under rule %q, want rule B6", err, ruleOf(err))
	}
}

func describeAll(stored []byte, size int) (blocks []BlockInfo, err error) {
	for block, err := range Describe(stored, size) {
		if err != nil {
			return blocks, err
		}
		blocks = append(blocks, block)
	}
	return blocks, nil
}

func TestDescribeAccountsForEveryByte(t *testing.T) {
	r := seeded(10)
	data := slices.Concat(prose(r, MaxBlockSize), randomBytes(r, 5000, 256))
	stored := encodeWhole(t, DefaultLevel, data)
	blocks, err := describeAll(stored, len(data))
	if err != nil || len(blocks) != 2 {
		t.Fatalf("got %d blocks, %v", len(blocks), err)
	}
	if b := blocks[0]; b.Size != MaxBlockSize || len(b.Streams) != 4 || b.Streams[1].Symbols != b.Sequences || b.ExtraBits == 0 {
		t.Errorf("first block: %+v", b)
	}
	if b := blocks[1]; b.Size != 5000 || b.Stored != 5002 || blocks[0].Stored+b.Stored != len(stored) {
		t.Errorf("second block: %+v", b)
	}
	if _, err := describeAll(stored[:len(stored)-1], len(data)); !errors.Is(err, ErrCorrupt) {
		t.Errorf("a cut piece gives %v", err)
	}
}

func FuzzTiersAgree(f *testing.F) {
	r := seeded(11)
	for _, data := range [][]byte{prose(r, 3000), patchwork(r, 3000), x86Code(r, 5000)} {
		f.Add(uncoded(f, data), uint16(len(data)))
		f.Add(encodeWhole(f, DefaultLevel, data), uint16(len(data)))
	}
	f.Fuzz(func(t *testing.T, stored []byte, size uint16) {
		if _, err := decodeOnEveryTier(t, stored, int(size)); err != nil {
			return
		}
		if _, err := describeAll(stored, int(size)); err != nil {
			t.Fatalf("Describe refuses what Decode accepts: %v", err)
		}
	})
}
