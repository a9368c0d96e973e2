package stack_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/fstest"
	"testing/iotest"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/stack"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

var (
	alice, bob = must(age.GenerateX25519Identity()), must(age.GenerateX25519Identity())
	twoFiles   = fstest.MapFS{"kept": {Data: []byte("one")}, "gone": {Data: []byte("two")}}
	removal    = stack.Delete(must(disk.NewSelection([]string{"gone"}, nil)))
)

func keysOf(identities ...age.Identity) stack.OpenOptions {
	return stack.OpenOptions{Keys: envelope.Options{Identities: identities}}
}

func create(t *testing.T, name string, files fs.FS, options stack.CreateOptions) {
	t.Helper()
	w, err := stack.Create(t.Context(), name, options)
	check(t, err)
	check(t, w.AddFS(files), w.Commit())
}

func stored(t *testing.T, options stack.CreateOptions) []byte {
	var out bytes.Buffer
	options.Stream = &out
	create(t, "", twoFiles, options)
	return out.Bytes()
}

func onDisk(t *testing.T, content []byte) string {
	name := filepath.Join(t.TempDir(), "a.harc")
	check(t, os.WriteFile(name, content, 0o666))
	return name
}

// names returns the entries at the top of an archive.
func names(t *testing.T, name string, options stack.OpenOptions) []string {
	t.Helper()
	a, err := stack.Open(t.Context(), name, options)
	check(t, err)
	r, err := a.Reader(archive.ReaderOptions{})
	check(t, err)
	found, err := fs.Glob(r, "*")
	check(t, err, a.Close())
	return found
}

// byAge encrypts content as the age tool does.
func byAge(t *testing.T, content []byte, armored bool) []byte {
	var out bytes.Buffer
	var dst io.Writer = &out
	text := armor.NewWriter(&out)
	if armored {
		dst = text
	}
	w := must(age.Encrypt(dst, alice.Recipient()))
	must(w.Write(content))
	check(t, w.Close())
	if armored {
		check(t, text.Close())
	}
	return out.Bytes()
}

// layersOf names the layers from the outside in, without the help of package stack.
func layersOf(t *testing.T, content []byte) string {
	r := must(envelope.Open(t.Context(), bytes.NewReader(content), keysOf(alice).Keys))
	switch inside := must(io.ReadAll(r.Source())); {
	case r.Key() == nil && must(archive.Verify(t.Context(), bytes.NewReader(inside), archive.ReaderOptions{})).HasParity:
		return "parity"
	case r.Key() == nil:
		return "plain"
	case r.Parity() > 0:
		return "carrier " + layersOf(t, inside)
	case bytes.HasPrefix(content, []byte(armor.Header)):
		return "armor " + layersOf(t, inside)
	default:
		return "age " + layersOf(t, inside)
	}
}

func TestEveryStackOpensAndKeepsItsLayers(t *testing.T) {
	parity := archive.WriterOptions{Parity: 10}
	key := must(envelope.NewKey(alice.Recipient()))
	withParity, carrier := stored(t, stack.CreateOptions{Writer: parity}), stored(t, stack.CreateOptions{Key: key, Writer: parity})
	for layers, content := range map[string][]byte{
		"plain":             stored(t, stack.CreateOptions{}),
		"parity":            withParity,
		"age plain":         stored(t, stack.CreateOptions{Key: key}),
		"carrier plain":     carrier,
		"age parity":        byAge(t, withParity, false),
		"armor parity":      byAge(t, withParity, true),
		"age carrier plain": byAge(t, carrier, false),
	} {
		t.Run(layers, func(t *testing.T) {
			var options stack.OpenOptions
			if layers != "plain" && layers != "parity" {
				options = keysOf(alice)
			}
			name := onDisk(t, content)
			changed, err := stack.Change(t.Context(), name, removal, stack.ChangeOptions{Open: options})
			check(t, err)
			if got := layersOf(t, must(os.ReadFile(name))); got != layers || changed.SameKey || !slices.Equal(names(t, name, options), []string{"kept"}) {
				t.Errorf("a change gives %q with %v; %+v", got, names(t, name, options), changed)
			}
			options.Stream = iotest.HalfReader(bytes.NewReader(content))
			if got := names(t, "", options); !slices.Equal(got, []string{"gone", "kept"}) {
				t.Errorf("a pipe shows %v", got)
			}
		})
	}
}

func TestAChangeRenewsTheKeyIfItKnowsTheRecipients(t *testing.T) {
	passphrase := must(age.NewScryptRecipient("secret"))
	passphrase.SetWorkFactor(4)
	byPassphrase := stack.OpenOptions{Keys: envelope.Options{Passphrase: func() (string, error) { return "secret", nil }}}
	both := []age.Recipient{alice.Recipient(), bob.Recipient()}
	for name, test := range map[string]struct {
		recipients []age.Recipient
		change     stack.ChangeOptions
		reader     stack.OpenOptions
		sameKey    bool
	}{
		"the only key": {both[:1], stack.ChangeOptions{Open: keysOf(bob, alice)}, keysOf(alice), false},
		"passphrase":   {[]age.Recipient{passphrase}, stack.ChangeOptions{Open: byPassphrase}, byPassphrase, false},
		"both keys":    {both, stack.ChangeOptions{Open: keysOf(alice, bob)}, keysOf(bob), false},
		"one of two":   {both, stack.ChangeOptions{Open: keysOf(alice)}, keysOf(bob), true},
		"a given key": {both[:1], stack.ChangeOptions{Open: keysOf(alice), Create: stack.CreateOptions{Key: must(envelope.NewKey(bob.Recipient()))}},
			keysOf(bob), false},
	} {
		old := stored(t, stack.CreateOptions{Key: must(envelope.NewKey(test.recipients...))})
		file := onDisk(t, old)
		changed, err := stack.Change(t.Context(), file, removal, test.change)
		check(t, err)
		sameHeader := bytes.HasPrefix(must(os.ReadFile(file)), must(age.ExtractHeader(bytes.NewReader(old))))
		if sameHeader != test.sameKey || changed.SameKey != test.sameKey || len(names(t, file, test.reader)) != 1 {
			t.Errorf("%s: same header %v, %+v", name, sameHeader, changed)
		}
	}
}

func TestARefusedChangeLeavesTheArchive(t *testing.T) {
	old, refusal := stored(t, stack.CreateOptions{}), errors.New("too many")
	name := onDisk(t, old)
	for want, options := range map[error]stack.ChangeOptions{
		refusal:               {Planned: func(*edit.Plan) error { return refusal }},
		stack.ErrNotEncrypted: {Create: stack.CreateOptions{Key: must(envelope.NewKey(bob.Recipient()))}},
		stack.ErrNotInPlace:   {Open: stack.OpenOptions{Stream: bytes.NewReader(old)}},
		disk.ErrExists:        {Output: name},
		nil:                   {DryRun: true},
	} {
		_, err := stack.Change(t.Context(), name, removal, options)
		if left := must(os.ReadDir(filepath.Dir(name))); !errors.Is(err, want) || len(left) != 1 || !bytes.Equal(must(os.ReadFile(name)), old) {
			t.Errorf("got %v, want %v; the folder has %v", err, want, left)
		}
	}
}

func TestProblemsAreErrors(t *testing.T) {
	dir := t.TempDir()
	w := must(stack.Create(t.Context(), filepath.Join(dir, "new.harc"), stack.CreateOptions{}))
	if err := w.Add([]string{"missing"}, disk.AddOptions{Dir: dir}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("adding a missing path gives %v", err)
	}
	w.Abort()
	if left := must(os.ReadDir(dir)); len(left) > 0 {
		t.Errorf("an abort leaves %v", left)
	}
	a := must(stack.Open(t.Context(), onDisk(t, stored(t, stack.CreateOptions{})), stack.OpenOptions{}))
	if problems, ok := errors.AsType[*stack.ProblemsError](a.Compare(dir, disk.CompareOptions{})); !ok || problems.Count != 2 {
		t.Errorf("comparing with an empty folder gives %v", problems)
	}
	check(t, a.Close())
}

func TestAURLNeedsItsScheme(t *testing.T) {
	if _, err := stack.Open(t.Context(), "http://127.0.0.1:1/a.harc", stack.OpenOptions{}); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}
