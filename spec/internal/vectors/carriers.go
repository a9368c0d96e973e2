package vectors

import (
	"bytes"
	"cmp"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"

	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/scrypt"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

// Passphrase opens the age file in each carrier.
const Passphrase = "harc"

const (
	cargoPath = "archive.harc.age"
	markBase  = 0x616700
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// encrypted returns an age file. Package age cannot be used, because a vector must have the same bytes each time.
func encrypted(plain []byte) []byte {
	const workFactor = 2
	salt, fileKey, nonce := []byte("a vector's salt."), []byte("a vector's key.."), []byte("a vector's nonce")
	seal := func(key, nonce, text []byte) []byte {
		return must(chacha20poly1305.New(key)).Seal(nil, nonce, text, nil)
	}
	text := base64.RawStdEncoding.EncodeToString

	wrapping := must(scrypt.Key([]byte(Passphrase), append([]byte("age-encryption.org/v1/scrypt"), salt...), 1<<workFactor, 8, 1, 32))
	out := fmt.Appendf(nil, "age-encryption.org/v1\n-> scrypt %s %d\n%s\n---", text(salt), workFactor, text(seal(wrapping, make([]byte, 12), fileKey)))
	mac := hmac.New(sha256.New, must(hkdf.Key(sha256.New, fileKey, nil, "header", 32)))
	mac.Write(out)
	out = fmt.Appendf(out, " %s\n%s", text(mac.Sum(nil)), nonce)

	key, chunks := must(hkdf.Key(sha256.New, fileKey, nonce, "payload", 32)), slices.Collect(slices.Chunk(plain, 64*kiB))
	for i, chunk := range chunks {
		counter := make([]byte, 12)
		binary.BigEndian.PutUint64(counter[3:], uint64(i))
		if i == len(chunks)-1 {
			counter[11] = 1
		}
		out = append(out, seal(key, counter, chunk)...)
	}
	return out
}

func rawPiece(data []byte) []byte {
	_, stored := build.Piece(build.Split(data, build.MaxBlock, build.Raw)...)
	return stored
}

// A carrier describes one that may differ from what section 14.2 requires. The zero value is valid, and has one frame.
type carrier struct {
	cargo     []byte // by default, the sample in an age file
	pieceSize int
	features  uint32
	noParity  bool
	// These may change an item before it is stored, and a table after it has been laid out. Both count from 0.
	onPiece func(number int, it *item)
	onTable func(number int, t *build.Table)
	// afterFrames may add frames.
	afterFrames recipe
}

func mark(t *build.Table, percent int) {
	_, t.Blocks[build.Kinds] = build.Piece(build.Filtered(t.Columns[build.Kinds], build.X86, uint32(markBase+percent)))
}

func (c carrier) write(a *build.Archive) {
	if c.cargo == nil {
		c.cargo = encrypted(sample.build().Bytes)
	}
	a.Bytes = build.Header(1, c.features)
	tables := 0
	a.OnTable = func(_ byte, t *build.Table) {
		for i, column := range t.Columns {
			t.Blocks[i] = rawPiece(column)
		}
		mark(t, 5)
		if c.onTable != nil {
			c.onTable(tables, t)
		}
		tables++
	}
	var data []string
	for piece := range slices.Chunk(c.cargo, cmp.Or(c.pieceSize, build.MaxBlock)) {
		data = append(data, string(piece))
	}
	for i, it := range pieces(cargoPath, data...) {
		it.Blocks = rawPiece(it.Data)
		if c.onPiece != nil {
			c.onPiece(i, &it)
		}
		a.Frame(it)
	}
	if c.afterFrames != nil {
		c.afterFrames(a)
	}
	a.Pages().PageList()
	if c.noParity {
		a.Trailer()
	} else {
		a.LastGroup(geometry{Cell: 256, Stripes: 1 + a.Uncovered()/(250*256), Parities: 1})
	}
}

func withEntry(edit func(*item)) recipe {
	return carrier{onPiece: func(_ int, it *item) { edit(it) }}.write
}

// withTable changes one table.
func (c carrier) withTable(number int, edit func(*build.Table)) recipe {
	c.onTable = func(n int, t *build.Table) {
		if n == number {
			edit(t)
		}
	}
	return c.write
}

func unmark(t *build.Table) { t.Blocks[build.Kinds] = rawPiece(t.Columns[build.Kinds]) }

func invalidCarriers(c *catalogue) {
	const frame, page = 0, 1
	storeNames := func(blocks func(names []byte) []build.Block) func(*build.Table) {
		return func(t *build.Table) { _, t.Blocks[build.Names] = build.Piece(blocks(t.Columns[build.Names])...) }
	}
	for _, v := range []struct {
		name, reason string
		recipe       recipe
	}{
		{"K1-copies", "A carrier requires the feature copies.", carrier{features: build.FeatureCopies}.write},
		{"K2-second-entry", "A second entry follows the age file.", carrier{afterFrames: func(a *build.Archive) { a.Frame(file("b", "more")) }}.write},
		{"K2-second-page", "A second entry has a page of its own.", carrier{afterFrames: func(a *build.Archive) { a.Frame(directory("b")).PageItems = 1 }}.write},
		{"K2-path", "The file has another name of the same length.", withEntry(func(it *item) { it.Path = "archive.harc.old" })},
		{"K2-mode", "The file has the mode 0600.", withEntry(func(it *item) { it.Mode = 0o600 })},
		{"K2-owner", "The file has the user id 1.", withEntry(func(it *item) { it.UID = 1 })},
		{"K2-time", "The file has a time.", withEntry(func(it *item) { it.Nanoseconds = 1 })},
		{"K2-xattr", "The file has an extended attribute.", withEntry(func(it *item) { it.Xattrs = []spec.Xattr{{Name: "a"}} })},
		{"K2-hole", "The file has a hole.", withEntry(func(it *item) { it.Holes = []build.Hole{{DataBefore: 30, Length: 1}} })},
		{"K3-short-piece", "A piece of 300 bytes is not the last.", carrier{pieceSize: 300}.write},
		{"K3-two-blocks", "A piece is stored as two blocks.", withEntry(func(it *item) { _, it.Blocks = build.Piece(build.Split(it.Data, 400, build.Raw)...) })},
		{"K4-run", "A column is a run stream.", carrier{}.withTable(frame, func(t *build.Table) {
			_, t.Blocks[build.Times] = build.Piece(build.Plain(t.Columns[build.Times], build.Run))
		})},
		{"K4-filter", "The column names has a filter.", carrier{}.withTable(page, storeNames(func(names []byte) []build.Block {
			return []build.Block{build.Filtered(names, build.X86, 0)}
		}))},
		{"K4-short-block", "The column names is two blocks.", carrier{}.withTable(page, storeNames(func(names []byte) []build.Block {
			return build.Split(names, 10, build.Raw)
		}))},
		{"K5-page", "The page lacks the mark.", carrier{}.withTable(page, unmark)},
		{"K5-percent-101", "The filter of the page has the base for 101 percent.", carrier{}.withTable(page, func(t *build.Table) { mark(t, 101) })},
		{"K6-plain", "The file is an archive that is not encrypted.", func(a *build.Archive) { carrier{cargo: sample.build().Bytes}.write(a) }},
	} {
		c.invalid(Carrier, v.name, v.reason, v.recipe)
	}
}

func validCarriers(c *catalogue) {
	c.valid("carrier", "A carrier holds an age file with the passphrase harc.", carrier{}.write)
	c.valid("carrier-no-parity", "A carrier has no parity records.", carrier{noParity: true}.write)
	c.valid("carrier-percent-varies", "The frame is marked with 5 percent, and the page with 100.", carrier{}.withTable(1, func(t *build.Table) { mark(t, 100) }))
	c.valid("carrier-in-carrier", "The age file holds another carrier.", func(a *build.Archive) {
		carrier{cargo: encrypted(recipe(carrier{noParity: true}.write).build().Bytes)}.write(a)
	})
	c.valid("no-carrier", "The first frame lacks the mark, so this is an ordinary archive of one file.", carrier{}.withTable(0, unmark))
}

func carriersOfSeveralFrames(c *catalogue) {
	threeFrames := func(number int, edit func(*build.Table)) recipe {
		return func(a *build.Archive) {
			inside := oneFrame(file("a", string(bytes.Repeat([]byte("ab"), 300*kiB)))).build()
			carrier{cargo: encrypted(inside.Bytes)}.withTable(number, edit)(a)
		}
	}
	c.valid("carrier-three-frames", "The second of three frames is marked with another percentage.", threeFrames(1, func(t *build.Table) { mark(t, 1) }))
	c.invalid(Carrier, "K5-middle-frame", "The second of three frames lacks the mark.", threeFrames(1, unmark))
	c.invalid(Carrier, "K5-last-frame", "The last of three frames lacks the mark.", threeFrames(2, unmark))
	c.invalid(Carrier, "K5-percent-0", "The filter of the second frame has the base for 0 percent.", threeFrames(1, func(t *build.Table) { mark(t, 0) }))
}
