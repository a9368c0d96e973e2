package history_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/remote"
	"github.com/harc-format/harc/archive/stack"
)

// overhead is more than the records of a night with a few files take.
const overhead = 3000

func TestOnlyNewBytesAreStored(t *testing.T) {
	t.Parallel()
	m, large := newMachine(t, true), noise(1, 9<<20)
	m.write("large", large)
	for i := range 30 {
		m.write(fmt.Sprint("folder/", i), noise(byte(10+i), 100+70*i))
	}
	m.backUp()
	for _, step := range []struct {
		name   string
		change func()
		most   int64
	}{
		{"nothing", func() {}, 0},
		{"a renamed folder", func() { check(t, os.Rename(m.path("folder"), m.path("renamed"))) }, 0},
		{"a copy", func() { m.write("copy", large) }, 0},
		{"an insertion", func() { m.write("large", slices.Concat(large[:5<<20], []byte("new"), large[5<<20:])) }, 32 << 10},
		{"an overwritten range", func() { m.write("copy", slices.Concat(large[:1<<20], noise(2, 200<<10), large[1<<20+200<<10:])) }, 232 << 10},
		{"two equal new files", func() { m.write("a", noise(3, 5<<20)); m.write("z", noise(3, 5<<20)) }, 5<<20 + 64<<10},
	} {
		step.change()
		if night := m.backUp(); night.Size > step.most+2*overhead {
			t.Errorf("%s takes %d bytes", step.name, night.Size)
		}
	}
}

func TestAnUnchangedFileIsNotRead(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("same", []byte("same"))
	m.write("fixed time", []byte("one"))
	check(t, os.Truncate(m.path("same"), 1<<20))
	settle()
	m.backUp()
	info := must(os.Stat(m.path("fixed time")))
	m.write("fixed time", []byte("two"))
	check(t, os.Chtimes(m.path("fixed time"), time.Time{}, info.ModTime()))

	// The file is gone by its turn, so a backup that opened it would fail.
	options := m.options
	options.Add.Entry = func(h *archive.Header) {
		if h.Path == "same" {
			check(t, os.Rename(m.path("same"), m.path("../away")))
		}
	}
	night, err := m.try(options)
	check(t, err, os.Rename(m.path("../away"), m.path("same")))
	m.requireData(night.Name)
}

func TestTheBytesDoNotDependOnTheJobs(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("a", slices.Concat(noise(1, 5<<20), make([]byte, 9<<20), noise(1, 5<<20)))
	var nights [][]byte
	for _, jobs := range []int{1, 3} {
		m.folder, m.days, m.options.Writer.Jobs = filepath.Join(t.TempDir(), "nights"), 0, jobs
		nights = append(nights, must(os.ReadFile(m.backUp().Name)))
	}
	if !bytes.Equal(nights[0], nights[1]) || len(nights[0]) > 5<<20+200<<10 {
		t.Errorf("the nights have %d and %d bytes", len(nights[0]), len(nights[1]))
	}
}

func TestAStateThatDoesNotFitIsNotUsed(t *testing.T) {
	t.Parallel()
	stateFiles := func(m *machine) []string { return must(filepath.Glob(m.options.State + "/*/*")) }
	for name, spoil := range map[string]func(m *machine){
		"lost": (*machine).loseState,
		"stale": func(m *machine) {
			own := m.options.State
			m.options.State = m.TempDir()
			m.write("a", noise(2, 100_000))
			m.backUp()
			m.options.State = own
		},
		"of another folder": func(m *machine) {
			own, folder := m.options.State, m.folder
			m.options.State, m.folder, m.days = m.TempDir(), filepath.Join(m.TempDir(), "other"), 0
			m.write("a", noise(2, 100_000))
			m.backUp()
			m.write("a", noise(1, 100_000))
			check(m, os.RemoveAll(folder), os.Rename(m.folder, folder))
			m.options.State, m.folder = own, folder
		},
		"damaged chunks": func(m *machine) { flip(m, stateFiles(m)[0], 20) },
		"damaged files":  func(m *machine) { flip(m, stateFiles(m)[1], 14) },
		"damaged frames": func(m *machine) { flip(m, stateFiles(m)[2], 16) },
	} {
		for _, encrypted := range []bool{false, true} {
			t.Run(fmt.Sprint(name, encrypted), func(t *testing.T) {
				m := newMachine(t, encrypted)
				m.write("a", noise(1, 100_000))
				m.write("b", noise(3, 100_000))
				settle()
				m.backUp()
				spoil(m)
				// Without the key, nothing can be learnt from an encrypted night.
				if night := m.backUp(); (night.Size > 200_000) != encrypted {
					t.Errorf("the night has %d bytes", night.Size)
				}
			})
		}
	}
}

func flip(m *machine, name string, offset int) {
	data := must(os.ReadFile(name))
	data[offset] ^= 1
	check(m, os.WriteFile(name, data, 0o600))
}

func TestAKeyRebuildsTheState(t *testing.T) {
	t.Parallel()
	m := newMachine(t, true)
	m.write("a", noise(1, 5<<20))
	m.backUp()
	m.write("a", slices.Concat(noise(2, 50_000), noise(1, 5<<20)))
	m.backUp()
	m.loseState()
	m.options.Options = m.withKey()
	if night := m.backUp(); night.Size > overhead {
		t.Errorf("the night has %d bytes", night.Size)
	}
	m.options.Keys.Identities = nil
	m.prune(history.Rules{Last: 3})
}

func TestAFolderThatWasCopiedKeepsItsState(t *testing.T) {
	t.Parallel()
	m := newMachine(t, true)
	m.write("a", noise(1, 100_000))
	m.backUp()
	copied := filepath.Join(t.TempDir(), "copied")
	check(t, os.CopyFS(copied, os.DirFS(m.folder)))
	for _, m.folder = range []string{copied, m.folder} {
		if night := m.backUp(); night.Size > overhead {
			t.Errorf("the night in %s has %d bytes", m.folder, night.Size)
		}
	}
}

func TestABaseThatIsMissingOrWrongIsNamedAndDoneWithout(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(base, other string) error{
		"is missing": func(base, _ string) error { return os.Remove(base) },
		"another":    func(base, other string) error { return os.WriteFile(base, must(os.ReadFile(other)), 0o644) },
	} {
		for _, encrypted := range []bool{false, true} {
			m := newMachine(t, encrypted)
			m.write("old", noise(1, 100_000))
			first := m.backUp()
			m.write("new", noise(2, 100_000))
			second := m.backUp()
			check(t, spoil(first.Name, second.Name))

			stored := must(stack.OpenStored(t.Context(), second.Name, stack.OpenOptions{Keys: m.withKey().Keys}))
			report, err := stored.Verify(archive.ReaderOptions{})
			check(t, stored.Close())
			isNamed := err != nil && strings.Contains(err.Error(), filepath.Base(first.Name)) && strings.Contains(err.Error(), name)
			if !errors.Is(err, archive.ErrDamaged) || !isNamed || !report.Only(archive.PartBase) || !slices.Equal(report.Lost, []string{"old"}) {
				t.Fatalf("%s: got %+v, %v", name, report, err)
			}
			if !slices.Contains(m.verify(), second.Name) {
				t.Errorf("%s: verifying the folder does not find it", name)
			}
			salvaged := t.TempDir()
			err = m.open(second.Name).Extract(salvaged, disk.ExtractOptions{Salvage: true})
			if files := must(os.ReadDir(salvaged)); err == nil || len(files) != 1 || files[0].Name() != "new" {
				t.Errorf("%s: a salvage gives %v, %v", name, files, err)
			}
			if third := m.backUp(); third.Size > 100_000+overhead || len(m.problems) != 1 {
				t.Errorf("%s: the next night has %d bytes, with the problems %v", name, third.Size, m.problems)
			}
		}
	}
}

func TestEncryptionIsNeverDropped(t *testing.T) {
	t.Parallel()
	m := newMachine(t, true)
	m.write("a", noise(1, 100_000))
	first, plain := m.backUp(), m.options
	plain.Recipients = nil
	for _, spoil := range []func(){func() {}, m.loseState, func() { check(t, os.Truncate(first.Name, 100)) }} {
		spoil()
		if _, err := m.try(plain); !errors.Is(err, history.ErrEncrypted) {
			t.Errorf("a plain night gives %v", err)
		}
	}
}

func TestOtherRecipientsStartAfresh(t *testing.T) {
	t.Parallel()
	m, other := newMachine(t, false), must(age.GenerateX25519Identity()).Recipient()
	m.write("a", noise(1, 100_000))
	m.backUp()
	m.identity = must(age.GenerateX25519Identity())
	own := m.identity.Recipient()
	for i, recipients := range [][]history.Recipient{{own}, {own, other}, {other, own, own}} {
		m.options.Recipients = recipients
		if night := m.backUp(); (len(night.Bases) > 0) != (i == 2) {
			t.Errorf("night %d has the bases %v", i, night.Bases)
		}
	}
}

func TestPathsThatAreMissingOrEmpty(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("mount/a", nil)
	check(t, os.Mkdir(m.path("always empty"), 0o755))
	must(m.try(m.options, "mount", "always empty"))
	check(t, os.Remove(m.path("mount/a")))
	night, err := m.try(m.options, "mount", "always empty", "missing")
	if problems, _ := errors.AsType[*stack.ProblemsError](err); night == nil || problems == nil || problems.Count != 2 {
		t.Errorf("got %v, %v", night, err)
	}
	if night, err := m.try(m.options, "missing"); night != nil || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("without any path, got %v, %v", night, err)
	}
	if _, err := m.try(m.options, "mount"); err == nil {
		t.Error("a path that stays empty is reported only once")
	}
	must(history.Prune(t.Context(), m.folder, history.PruneOptions{Options: m.options.Options, Keep: history.Rules{Last: 1}}))
	if _, err := m.try(m.options, "mount"); err != nil {
		t.Errorf("when no night has its files any more, got %v", err)
	}
}

func TestTheFolderAndTheStateAreNotBackedUp(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("a", nil)
	m.folder, m.options.State = m.path("nights"), m.path("cache")
	must(m.try(m.options))
	if night := must(m.try(m.options)); night.Entries != 2 {
		t.Errorf("the night has %d entries, want a and cache", night.Entries)
	}
}

func TestALogIsStoredAsItWasWhenOpened(t *testing.T) {
	t.Parallel()
	m, log := newMachine(t, false), noise(1, 9<<20)
	m.write("log", log)
	m.options.Writer.Jobs = 1
	m.options.Schemes = watchWrites(func() {
		file := must(os.OpenFile(m.path("log"), os.O_APPEND|os.O_WRONLY, 0))
		must(file.WriteString("another line"))
		check(t, file.Close())
	})
	r := must(m.open(must(m.try(m.options)).Name).Reader(archive.ReaderOptions{}))
	if stored := must(fs.ReadFile(r, "log")); !bytes.Equal(stored, log) {
		t.Errorf("%d bytes are stored", len(stored))
	}
}

// watchWrites calls a function before each write to a night.
func watchWrites(before func()) []place.Scheme {
	return watch(func(step, _ string) error {
		if step == "write" {
			before()
		}
		return nil
	})
}

func TestOfTwoBackupsAtOnceOneGivesUp(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("a", noise(1, 100_000))
	m.backUp()
	second, first := m.options, m.options
	second.State = t.TempDir()
	first.Add.Entry = func(*archive.Header) {
		if _, err := m.try(second); !errors.Is(err, history.ErrBusy) && runtime.GOOS != "windows" {
			t.Errorf("with a lock, the second gives %v", err)
		}
	}
	_, _ = m.try(first) // which gives up where there are no locks

	first.Schemes = watchWrites(func() {})
	first.Add.Entry = func(*archive.Header) { must(m.try(second)) }
	if _, err := m.try(first); !errors.Is(err, history.ErrBusy) || m.verify() != nil {
		t.Errorf("without a lock, the first gives %v", err)
	}
}

func TestWithItsStateABackupReadsNoNight(t *testing.T) {
	t.Parallel()
	m := newMachine(t, true)
	m.options.Schemes = watch(func(step, name string) error {
		if step == "open" {
			t.Errorf("%s is opened", name)
		}
		return nil
	})
	for day := range 3 {
		m.write(fmt.Sprint(day), noise(byte(day), 100_000))
		must(m.try(m.options))
		m.prune(history.Rules{Last: 1})
	}
	must(history.List(t.Context(), m.folder, m.options.Options))
}

func TestVerifyOpensEachFileOnce(t *testing.T) {
	t.Parallel()
	m, opened := newMachine(t, true), 0
	for day := range 3 {
		m.write(fmt.Sprint(day), noise(byte(day), 100_000))
		m.backUp()
	}
	m.options.Schemes = watch(func(step, _ string) error {
		if step == "open" {
			opened++
		}
		return nil
	})
	if failed := m.verify(); failed != nil || opened != 3 {
		t.Errorf("%d files are opened, and %v fail", opened, failed)
	}
}

func TestANightIsReadFromAURL(t *testing.T) {
	t.Parallel()
	m := newMachine(t, true)
	m.options.Writer.Parity = 5
	m.write("a", noise(1, 100_000))
	m.backUp()
	night := m.backUp()
	server := httptest.NewServer(http.FileServerFS(os.DirFS(m.folder)))
	defer server.Close()
	m.options.Schemes = []place.Scheme{remote.Scheme(remote.Options{})}
	m.requireData(server.URL + "/" + filepath.Base(night.Name) + "?token=a/b")
}

func TestAnEncryptedNightTakesNoPlainBase(t *testing.T) {
	t.Parallel()
	m := newMachine(t, true)
	m.write("a", noise(1, 100_000))
	first, second := m.backUp(), m.backUp()
	check(t, os.WriteFile(first.Name+".plain", must(io.ReadAll(m.open(first.Name).Source())), 0o644))
	check(t, os.Rename(first.Name+".plain", first.Name))
	if _, err := fs.ReadFile(must(m.open(second.Name).Reader(archive.ReaderOptions{})), "a"); !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}
