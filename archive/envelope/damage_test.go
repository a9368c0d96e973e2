package envelope_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/parity"
)

// salvage extracts what it can of the sample, checks each file, and returns how many are lost.
func salvage(t *testing.T, r io.Reader) (lost int) {
	t.Helper()
	options := withKey
	options.Salvage = true
	opened, err := envelope.Open(t.Context(), r, options)
	if errors.Is(err, archive.ErrDamaged) {
		return sampleFiles
	} else if err != nil {
		t.Fatal(err)
	}
	defer func() { check(opened.Close()) }()
	dir := t.TempDir()
	err = disk.Extract(t.Context(), opened.Source(), dir, disk.ExtractOptions{Salvage: true, NoSameOwner: true})
	if !errors.Is(opened.Damage(), archive.ErrDamaged) || err != nil && !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("damage %v, extraction %v", opened.Damage(), err)
	}
	files := must(os.ReadDir(dir))
	for _, file := range files {
		if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, file.Name()))), noise(sampleFileSize, byte(must(strconv.Atoi(file.Name()))))) {
			t.Errorf("%s has wrong content", file.Name())
		}
	}
	return sampleFiles - len(files)
}

func TestDamagedAgeFile(t *testing.T) {
	good := seal(sample(), 0)
	at := func(index int) int { return firstChunk(good) + index*sealedChunk }
	for name, c := range map[string]struct {
		stored  []byte
		maxLost int
	}{
		"first chunk":      {flipped(good, at(0), 1), 2},
		"middle chunk":     {flipped(good, at(9)+500, 1), 3},
		"last chunk":       {flipped(good, len(good)-1, 1), 1},
		"swapped":          {slices.Concat(good[:at(3)], good[at(4):at(5)], good[at(3):at(4)], good[at(5):]), 5},
		"cut at a chunk":   {good[:at(20)], 8},
		"cut in a chunk":   {good[:at(20)+1000], 8},
		"cut in a tag":     {good[:at(20)+7], 8},
		"padded":           {slices.Concat(good, make([]byte, 3000)), 0},
		"line end added":   {slices.Concat(good, []byte("\r\n")), 0},
		"a chunk repeated": {slices.Concat(good[:at(23)], good[at(22):]), 3},
	} {
		bothWays(t, name, c.stored, func(t *testing.T, open func() io.Reader) {
			if got, err := readAll(open(), withKey); !errors.Is(err, archive.ErrDamaged) || !bytes.HasPrefix(sample(), got) {
				t.Errorf("read %d bytes: %v", len(got), err)
			}
			lost := salvage(t, open())
			report, err := envelope.Verify(t.Context(), open(), withKey, archive.ReaderOptions{})
			if !errors.Is(err, archive.ErrDamaged) || !report.Only(envelope.PartEncrypted) || report.Size != int64(len(c.stored)) {
				t.Fatalf("%+v, %v", report, err)
			}
			if lost > c.maxLost || lost != len(report.Lost) && !report.Unnamed {
				t.Errorf("%d files are lost, and verify names %v", lost, report.Lost)
			}
		})
	}
}

func TestDamagedAgeHeader(t *testing.T) {
	good := seal(sample(), 0)
	start := firstChunk(good)
	for name, stored := range map[string][]byte{
		"syntax": flipped(good, 22, 2), "MAC": slices.Concat(good[:start-40], []byte("AAAAAAAAAA"), good[start-30:]),
		"nonce": flipped(good, start-1, 1), "cut": good[:100], "cut nonce": good[:start-1], "no chunk": good[:start],
	} {
		bothWays(t, name, stored, func(t *testing.T, open func() io.Reader) {
			_, verifyErr := envelope.Verify(t.Context(), open(), withKey, archive.ReaderOptions{})
			if got, err := readAll(open(), withKey); len(got) > 0 || !errors.Is(err, archive.ErrDamaged) || !errors.Is(verifyErr, archive.ErrDamaged) {
				t.Errorf("read %d bytes: %v; %v", len(got), err, verifyErr)
			}
		})
	}
	if _, err := readAll(bytes.NewReader(bytes.Replace(good, []byte("/v1"), []byte("/v2"), 1)), withKey); !errors.Is(err, archive.ErrUnsupported) {
		t.Errorf("a later version: %v", err)
	}
}

func TestDamagedCarrier(t *testing.T) {
	good := seal(sample(), 5)
	second := 600 + bytes.Index(good[600:], []byte("\x9a\x68\x72\xc5\x01\x00\x00\x00"))
	for name, c := range map[string]struct {
		stored     []byte
		repairable bool
		maxLost    int
	}{
		"header":                {flipped(good, 0, 1), true, 0},
		"first record":          {flipped(good, 30, 1), true, 0},
		"stanza":                {flipped(good, bytes.Index(good, []byte("X25519")), 1), true, 0},
		"first sector":          {flipped(good, 0, 4096), true, 0},
		"first and last sector": {flipped(flipped(good, 0, 4096), len(good)-4096, 4096), true, 0},
		"cargo":                 {flipped(good, 700_000, 1), true, 3},
		"head of a frame":       {flipped(good, second+50, 1), true, 0},
		"header of a frame":     {flipped(good, second, 1), true, 0},
		"bytes deleted":         {slices.Concat(good[:700_000], good[700_100:]), true, 5},
		"parity":                {flipped(good, len(good)-500, 1), true, 0},
		"trailer gone":          {good[:len(good)-100], true, 0},
		"half gone":             {good[:len(good)/2], false, 21},
		"both ends gone":        {flipped(good[:len(good)/2], 0, 100), false, 21},
		"start beyond repair":   {flipped(good, 0, 400_000), false, sampleFiles},
	} {
		bothWays(t, name, c.stored, func(t *testing.T, open func() io.Reader) {
			if lost := salvage(t, open()); lost > c.maxLost {
				t.Errorf("%d files are lost", lost)
			}
			if got, err := readAll(open(), withKey); !bytes.HasPrefix(sample(), got) && !bytes.Equal(got, c.stored) || err != nil && !errors.Is(err, archive.ErrDamaged) {
				t.Errorf("read %d bytes: %v", len(got), err)
			}
			for _, options := range []envelope.Options{{}, withKey} {
				report, err := envelope.Verify(t.Context(), open(), options, archive.ReaderOptions{})
				if !errors.Is(err, archive.ErrDamaged) || report == nil || !report.Encrypted {
					t.Fatalf("%+v, %v", report, err)
				}
				if report.ContentChecked != (options.Identities != nil && c.maxLost < sampleFiles) || len(report.Lost) > c.maxLost ||
					!report.RepairUnknown && report.Repairable != c.repairable {
					t.Errorf("%+v", report)
				}
			}
		})
		var mended bytes.Buffer
		if _, err := parity.Repair(t.Context(), &mended, bytes.NewReader(c.stored), int64(len(c.stored))); c.repairable && !bytes.Equal(mended.Bytes(), good) {
			t.Errorf("%s is not repaired: %v", name, err)
		}
	}
}

// FuzzOpen checks that no input gets a byte past authentication, or fails for a reason that is not its own.
func FuzzOpen(f *testing.F) {
	plain := noise(300, 3)
	f.Add(seal(plain, 0))
	f.Add(seal(plain, 5))
	f.Add(flipped(seal(plain, 5), 0, 200))
	f.Add([]byte("-----BEGIN AGE ENCRYPTED FILE-----\nYWdl\n"))
	f.Fuzz(func(t *testing.T, stored []byte) {
		for _, open := range []func() io.Reader{func() io.Reader { return bytes.NewReader(stored) }, func() io.Reader { return bytes.NewBuffer(stored) }} {
			got, err := readAll(open(), withKey)
			if !bytes.HasPrefix(plain, got) && !bytes.Equal(got, stored) {
				t.Errorf("read %q", got)
			}
			_, verifyErr := envelope.Verify(t.Context(), open(), withKey, archive.ReaderOptions{})
			for _, err := range []error{err, verifyErr} {
				_, isKey := errors.AsType[*envelope.KeyError](err)
				isBad := errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrNotArchive) || errors.Is(err, archive.ErrUnsupported)
				if err != nil && !isKey && !isBad && !errors.Is(err, archive.ErrLimit) {
					t.Error(err)
				}
			}
		}
	})
}
