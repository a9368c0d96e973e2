package envelope_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
)

func TestAgreesWithPackageAge(t *testing.T) {
	for _, size := range []int{0, 1, chunk - 1, chunk, chunk + 1, 2 * chunk, 8*chunk - 1, 8 * chunk, 8*chunk + 1, 41 * chunk} {
		plain := noise(size, 1)
		if got, err := io.ReadAll(must(age.Decrypt(bytes.NewReader(seal(plain, 0)), identity))); err != nil || !bytes.Equal(got, plain) {
			t.Errorf("age reads %d of %d bytes: %v", len(got), size, err)
		}
		theirs := must(io.ReadAll(must(age.EncryptReader(bytes.NewReader(plain), identity.Recipient()))))
		bothWays(t, fmt.Sprint(size), theirs, func(t *testing.T, open func() io.Reader) {
			if got, err := readAll(open(), withKey); err != nil || !bytes.Equal(got, plain) {
				t.Errorf("read %d bytes: %v", len(got), err)
			}
		})
	}
}

func TestCarrierIsAnOrdinaryArchiveOfTheAgeFile(t *testing.T) {
	const piece = 256 << 10
	fillsAFrame := piece - len(seal(nil, 0)) - 3*16
	for _, size := range []int{0, 1000, fillsAFrame - 1, fillsAFrame, fillsAFrame + 1, 9 * piece} {
		plain := noise(size, 2)
		stored := seal(plain, 7)
		if _, err := archive.Verify(t.Context(), bytes.NewReader(stored), archive.ReaderOptions{}); err != nil {
			t.Fatalf("%d: %v", size, err)
		}
		cargo := must(fs.ReadFile(must(archive.NewReader(bytes.NewReader(stored), int64(len(stored)), archive.ReaderOptions{})), "archive.harc.age"))
		if got := must(io.ReadAll(must(age.Decrypt(bytes.NewReader(cargo), identity)))); !bytes.Equal(got, plain) {
			t.Errorf("%d: age reads other bytes", size)
		}
		bothWays(t, fmt.Sprint(size), stored, func(t *testing.T, open func() io.Reader) {
			opened := must(envelope.Open(t.Context(), open(), withKey))
			if got, err := io.ReadAll(opened.Source()); err != nil || !bytes.Equal(got, plain) || opened.Parity() != 7 {
				t.Errorf("read %d bytes, parity %d: %v", len(got), opened.Parity(), err)
			}
		})
	}
}

func TestAnArchiveOfAnAgeFileIsNoCarrier(t *testing.T) {
	var stored bytes.Buffer
	w := must(archive.NewWriter(t.Context(), &stored, archive.WriterOptions{Parity: 5}))
	must(0, w.WriteHeader(&archive.Header{Path: "archive.harc.age", Mode: 0o644}))
	must(w.Write(seal(sample(), 0)))
	must(0, w.Close())
	for name, data := range map[string][]byte{"intact": stored.Bytes(), "start destroyed": flipped(stored.Bytes(), 0, 600)} {
		bothWays(t, name, data, func(t *testing.T, open func() io.Reader) {
			if got, err := readAll(open(), envelope.Options{Salvage: true}); err != nil || !bytes.Equal(got, data) {
				t.Errorf("it was not passed through: %v", err)
			}
		})
	}
}

func TestReadsAnywhereAtOnce(t *testing.T) {
	for _, parity := range []int{0, 5} {
		src := must(envelope.Open(t.Context(), bytes.NewReader(seal(sample(), parity)), withKey)).Source()
		var readers sync.WaitGroup
		for seed := range uint64(4) {
			readers.Go(func() {
				random := rand.New(rand.NewPCG(seed, 0))
				for range 50 {
					offset, got := random.IntN(len(sample())), make([]byte, 1+random.IntN(1<<random.IntN(19)))
					n, err := src.ReadAt(got, int64(offset))
					if want := sample()[offset:min(offset+len(got), len(sample()))]; !bytes.Equal(got[:n], want) || errors.Is(err, io.EOF) != (n < len(got)) {
						t.Errorf("%d bytes at %d: %d, %v", len(got), offset, n, err)
					}
				}
			})
		}
		readers.Wait()
	}
}

type countingFile struct {
	*bytes.Reader
	calls, bytes atomic.Int64
}

func (c *countingFile) ReadAt(p []byte, offset int64) (int, error) {
	c.calls.Add(1)
	c.bytes.Add(int64(len(p)))
	return c.Reader.ReadAt(p, offset)
}

func TestReadsOnlyWhatIsNeeded(t *testing.T) {
	plain := &countingFile{Reader: bytes.NewReader(sample())}
	if opened := must(envelope.Open(t.Context(), plain, withKey)); opened.Key() != nil || plain.calls.Load() != 1 || plain.bytes.Load() > 512 {
		t.Errorf("a plain archive costs %d reads of %d bytes", plain.calls.Load(), plain.bytes.Load())
	}
	for _, parity := range []int{0, 5} {
		file := &countingFile{Reader: bytes.NewReader(seal(sample(), parity))}
		src := must(envelope.Open(t.Context(), file, withKey)).Source()
		got := must(fs.ReadFile(must(archive.NewReader(src, src.Size(), archive.ReaderOptions{})), "20"))
		if !bytes.Equal(got, noise(sampleFileSize, 20)) || file.bytes.Load() > 5*sealedChunk {
			t.Errorf("parity %d: one file costs %d bytes", parity, file.bytes.Load())
		}
	}
}

func TestSaysWhatIsWrongWithTheKey(t *testing.T) {
	recipient := must(age.NewScryptRecipient("right"))
	recipient.SetWorkFactor(2)
	var byPassphrase bytes.Buffer
	must(0, must(envelope.NewWriter(&byPassphrase, must(envelope.NewKey(recipient)), envelope.WriterOptions{})).Close())
	passphrase := func(text string) envelope.Options {
		return envelope.Options{Passphrase: func() (string, error) { return text, nil }}
	}
	for name, c := range map[string]struct {
		stored  []byte
		options envelope.Options
		want    envelope.KeyError
	}{
		"no key":                 {seal(nil, 0), envelope.Options{}, envelope.KeyError{}},
		"a passphrase for a key": {seal(nil, 0), passphrase("right"), envelope.KeyError{}},
		"wrong key":              {seal(nil, 5), stranger, envelope.KeyError{Wrong: true}},
		"a key for a passphrase": {byPassphrase.Bytes(), withKey, envelope.KeyError{Passphrase: true}},
		"empty passphrase":       {byPassphrase.Bytes(), passphrase(""), envelope.KeyError{Passphrase: true}},
		"wrong passphrase":       {byPassphrase.Bytes(), passphrase("wrong"), envelope.KeyError{Passphrase: true, Wrong: true}},
	} {
		bothWays(t, name, c.stored, func(t *testing.T, open func() io.Reader) {
			_, err := readAll(open(), c.options)
			_, verifyErr := envelope.Verify(t.Context(), open(), c.options, archive.ReaderOptions{})
			for _, err := range []error{err, verifyErr} {
				if got, ok := errors.AsType[*envelope.KeyError](err); !ok || *got != c.want || errors.Is(err, archive.ErrDamaged) {
					t.Errorf("got %v, want %v", err, &c.want)
				}
			}
		})
	}
	if _, err := readAll(&byPassphrase, passphrase("right")); err != nil {
		t.Error(err)
	}
}

func TestRecipientsThatCannotBeMixed(t *testing.T) {
	for _, other := range []age.Recipient{must(age.GenerateHybridIdentity()).Recipient(), must(age.NewScryptRecipient("x"))} {
		if scrypt, ok := other.(*age.ScryptRecipient); ok {
			scrypt.SetWorkFactor(2)
		}
		_, before := envelope.NewKey(other, identity.Recipient())
		if _, after := envelope.NewKey(identity.Recipient(), other); before == nil || after == nil {
			t.Errorf("%T was mixed with a classic key", other)
		}
	}
}

func TestTheSameKeyNeverEncryptsAlike(t *testing.T) {
	key := must(envelope.NewKey(identity.Recipient()))
	var outputs [2]bytes.Buffer
	for i := range outputs {
		w := must(envelope.NewWriter(&outputs[i], key, envelope.WriterOptions{}))
		must(w.Write(make([]byte, 100)))
		must(0, w.Close())
	}
	if start := firstChunk(outputs[0].Bytes()); bytes.Contains(outputs[1].Bytes(), outputs[0].Bytes()[start:start+16]) {
		t.Error("a key stream was used twice")
	}
}

func TestOpensArmor(t *testing.T) {
	var text bytes.Buffer
	w := armor.NewWriter(&text)
	must(w.Write(seal([]byte("content"), 0)))
	must(0, w.Close())
	if got, err := readAll(bytes.NewReader(text.Bytes()), withKey); err != nil || string(got) != "content" {
		t.Errorf("%q, %v", got, err)
	}
	if _, err := readAll(bytes.NewReader(text.Bytes()[:text.Len()-20]), withKey); !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("cut armor: %v", err)
	}
}

func TestAFailingInputIsNotDamage(t *testing.T) {
	for _, parity := range []int{0, 5} {
		stored := seal(sample(), parity)
		for _, good := range []int{0, 100, 600, 300_000, len(stored) - 1} {
			for _, failure := range []error{errors.New("device fault"), io.ErrUnexpectedEOF} {
				open := func() io.Reader { return io.MultiReader(bytes.NewReader(stored[:good]), iotest.ErrReader(failure)) }
				_, err := readAll(open(), withKey)
				_, verifyErr := envelope.Verify(t.Context(), open(), withKey, archive.ReaderOptions{})
				if slices.ContainsFunc([]error{err, verifyErr}, func(err error) bool { return !errors.Is(err, failure) || errors.Is(err, archive.ErrDamaged) }) {
					t.Errorf("parity %d, after %d bytes: %v; %v", parity, good, err, verifyErr)
				}
			}
		}
	}
}

// fullDisk takes so many bytes.
type fullDisk int

var errFull = errors.New("full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if *d -= fullDisk(len(p)); *d < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestAFailingOutputIsReported(t *testing.T) {
	for _, parity := range []int{0, 5} {
		for _, room := range []fullDisk{0, 500_000, fullDisk(len(seal(sample(), parity)) - 1)} {
			w, err := envelope.NewWriter(&room, must(envelope.NewKey(identity.Recipient())), envelope.WriterOptions{Parity: parity})
			if err == nil {
				_, _ = w.Write(sample()) // Close repeats the error
				err = w.Close()
			}
			if !errors.Is(err, errFull) {
				t.Errorf("parity %d: %v", parity, err)
			}
		}
	}
}
