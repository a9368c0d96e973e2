package history_test

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/stack"
)

func check(tb testing.TB, errs ...error) {
	tb.Helper()
	if err := errors.Join(errs...); err != nil {
		tb.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// A machine has a directory with files, and backs it up once a day.
type machine struct {
	*testing.T
	data, folder string
	options      history.BackupOptions
	identity     *age.X25519Identity // nil without encryption
	days         int
	problems     []disk.Problem // of the latest backup
}

func newMachine(t *testing.T, encrypted bool) *machine {
	m := &machine{T: t, data: t.TempDir(), folder: filepath.Join(t.TempDir(), "nights")}
	m.options = history.BackupOptions{Options: history.Options{State: t.TempDir()}, NoSync: true}
	m.options.Add.Problem = func(p disk.Problem) { m.problems = append(m.problems, p) }
	if encrypted {
		m.identity = must(age.GenerateX25519Identity())
		m.options.Recipients = []history.Recipient{m.identity.Recipient()}
	}
	return m
}

func (m *machine) path(name string) string { return filepath.Join(m.data, name) }

func (m *machine) write(name string, data []byte) {
	check(m, os.MkdirAll(filepath.Dir(m.path(name)), 0o755), os.WriteFile(m.path(name), data, 0o644))
}

// withKey returns the options of someone who has the private key.
func (m *machine) withKey() history.Options {
	options := m.options.Options
	if m.identity != nil {
		options.Keys.Identities = []age.Identity{m.identity}
	}
	return options
}

// try backs up the paths, or else all the data, as the next day's night.
func (m *machine) try(options history.BackupOptions, paths ...string) (*history.Night, error) {
	m.days, m.problems = m.days+1, nil
	options.Add.Dir, options.Time = m.data, time.Date(2026, 1, m.days, 3, 0, 0, 0, time.UTC)
	if paths == nil {
		paths = []string{"."}
	}
	return history.Backup(m.Context(), m.folder, paths, options)
}

// backUp adds a night, which must hold the data.
func (m *machine) backUp() *history.Night {
	m.Helper()
	night, err := m.try(m.options)
	check(m, err)
	m.requireData(night.Name)
	return night
}

func (m *machine) open(name string) *stack.Archive {
	a, err := stack.Open(m.Context(), name, stack.OpenOptions{Keys: m.withKey().Keys, Schemes: m.options.Schemes})
	check(m, err)
	m.Cleanup(func() { check(m, a.Close()) })
	return a
}

func (m *machine) requireData(name string) {
	m.Helper()
	a, files := m.open(name), int64(-1)
	check(m, a.Compare(m.data, disk.CompareOptions{}), fs.WalkDir(os.DirFS(m.data), ".", func(_ string, _ fs.DirEntry, err error) error {
		files++
		return err
	}))
	if report := must(archive.Verify(m.Context(), a.Source(), archive.ReaderOptions{})); report.Entries != files {
		m.Fatalf("%s has %d entries, want %d", name, report.Entries, files)
	}
}

func (m *machine) prune(keep history.Rules) []history.Decision {
	m.Helper()
	decisions, err := history.Prune(m.Context(), m.folder, history.PruneOptions{Options: m.options.Options, Keep: keep})
	check(m, err)
	return decisions
}

// verify returns the names of the nights that fail.
func (m *machine) verify() (failed []string) {
	for v, err := range history.Verify(m.Context(), m.folder, m.withKey(), archive.ReaderOptions{}) {
		check(m, err)
		if v.Err != nil {
			failed = append(failed, v.Name)
		}
	}
	return failed
}

func (m *machine) loseState() { check(m, os.RemoveAll(m.options.State)) }

// settle waits until the times of the files that were just written can be trusted.
func settle() { time.Sleep(30 * time.Millisecond) }

// watched is the local disk as a place without locks. It calls a function before each step, which may fail that.
type watched struct {
	place.Scheme
	before func(step, name string) error
}

func watch(before func(step, name string) error) []place.Scheme {
	return []place.Scheme{watched{must(folder.At("", nil)).Scheme, before}}
}

func (w watched) Open(ctx context.Context, name string) (place.File, error) {
	if err := w.before("open", name); err != nil {
		return nil, err
	}
	return w.Scheme.Open(ctx, name)
}

func (w watched) List(ctx context.Context, dir, prefix string) ([]place.Info, error) {
	if err := errors.Join(w.before("list", dir), os.MkdirAll(dir, 0o755)); err != nil {
		return nil, err
	}
	return w.Scheme.List(ctx, dir, prefix)
}

func (w watched) Remove(ctx context.Context, name string) error {
	if err := w.before("remove", name); err != nil {
		return err
	}
	return w.Scheme.Remove(ctx, name)
}

func (w watched) Create(ctx context.Context, name string, options place.CreateOptions) (place.Destination, error) {
	if err := w.before("create", name); err != nil {
		return nil, err
	}
	options.NoSync = true
	dst, err := w.Scheme.Create(ctx, name, options)
	return watchedDestination{dst, w, name}, err
}

type watchedDestination struct {
	place.Destination
	watched watched
	name    string
}

func (d watchedDestination) Seal() error {
	return errors.Join(d.watched.before("seal", d.name), d.Destination.Seal())
}

func (d watchedDestination) Commit() error {
	if err := d.watched.before("commit", d.name); err != nil {
		return err
	}
	return d.Destination.Commit()
}

func (d watchedDestination) Write(p []byte) (int, error) {
	if err := d.watched.before("write", d.name); err != nil {
		return 0, err
	}
	return d.Destination.Write(p)
}
