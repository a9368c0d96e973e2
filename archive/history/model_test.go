//go:build unix

package history_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/testtree"
	"github.com/harc-format/harc/archive/stack"
)

var errKilled = errors.New("killed")

// A model is a machine with what the test knows of its nights.
type model struct {
	*machine
	random *rand.Rand
	tree   *testtree.Tree
	nights map[string]testtree.Snapshot // by name
	saved  string                       // a copy of the state from earlier on
}

func (m *model) oneIn(n int) bool { return m.random.IntN(n) == 0 }

// TestNightsLoseNothing backs up and prunes at random, while runs are killed and the state is lost or goes stale. After each
// step, every night that has not expired must be whole and hold the tree as it was.
func TestNightsLoseNothing(t *testing.T) {
	seeds := uint64(10)
	if testing.Short() {
		seeds = 3
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := &model{machine: newMachine(t, seed%2 == 0), random: rand.New(rand.NewPCG(seed, 23)), nights: map[string]testtree.Snapshot{}}
			m.tree = testtree.New(t, m.random)
			m.data, m.options.Writer.Parity, m.saved = m.tree.Dir, 5*m.random.IntN(2), t.TempDir()
			if seed == 1 {
				m.tree.Large = 5 << 20
			}
			for range 15 {
				m.tree.Change()
			}
			for range 20 {
				m.step()
				m.checkNights()
			}
		})
	}
}

func (m *model) step() {
	switch kind := m.random.IntN(12); {
	case kind == 0:
		m.loseState()
	case kind == 1:
		m.replaceDir(m.options.State, m.saved)
	case kind == 2:
		m.replaceDir(m.saved, m.options.State)
	case kind < 6 && len(m.nights) > 0:
		m.pruneAtRandom()
	default:
		m.backUpAtRandom()
	}
}

func (m *model) replaceDir(dir, with string) {
	check(m, os.RemoveAll(dir), os.MkdirAll(with, 0o700), os.CopyFS(dir, os.DirFS(with)))
}

// run calls a function with options under which it may be killed: from some step on all steps fail, and the state stays as
// it was at that moment.
func (m *model) run(call func(history.Options) error) error {
	options := m.options.Options
	if m.oneIn(3) {
		options = m.withKey()
	}
	if !m.oneIn(3) {
		return call(options)
	}
	left, frozen := m.random.IntN(6), m.TempDir()
	options.Schemes = watch(func(step, _ string) error {
		if step == "write" || step == "open" { // which come from several goroutines, or in any number
			return nil
		}
		left--
		if left == -1 {
			m.replaceDir(frozen, m.options.State)
		}
		if left < 0 {
			return errKilled
		}
		return nil
	})
	err := call(options)
	if left < 0 {
		m.replaceDir(m.options.State, frozen)
	}
	return err
}

func (m *model) backUpAtRandom() {
	for range m.random.IntN(4) {
		m.tree.Change()
	}
	if m.oneIn(2) {
		settle()
	}
	err := m.run(func(reached history.Options) error {
		options := m.options
		options.Options = reached
		_, err := m.try(options)
		return err
	})
	if _, finished := errors.AsType[*stack.ProblemsError](err); !finished && !errors.Is(err, errKilled) {
		check(m, err)
	}
	dir := must(folder.At(m.folder, nil))
	nights, _, _ := dir.Nights(m.Context()) // a killed run may not have made the folder
	if n := len(nights) - 1; n >= 0 && nights[n].Time.YearDay() == m.days {
		m.nights[dir.Name(nights[n].Name)] = m.tree.Snapshot()
	} else if err == nil {
		m.Fatal("there is no new night")
	}
}

func (m *model) pruneAtRandom() {
	keep := history.Rules{Last: 1 + m.random.IntN(3), Weekly: m.random.IntN(2)}
	planned := must(history.Prune(m.Context(), m.folder, history.PruneOptions{Options: m.withKey(), Keep: keep, DryRun: true}))
	_ = m.run(func(options history.Options) error { // it may also lack the key
		_, err := history.Prune(m.Context(), m.folder, history.PruneOptions{Options: options, Keep: keep})
		return err
	})
	listed := must(history.List(m.Context(), m.folder, m.withKey()))
	for _, d := range planned {
		isThere := slices.ContainsFunc(listed, func(n history.Night) bool { return n.Name == d.Name && !n.Expired })
		if d.Fate != history.Kept && !isThere {
			delete(m.nights, d.Name)
		}
	}
}

func (m *model) checkNights() {
	for name, want := range m.nights {
		a := must(stack.Open(m.Context(), name, stack.OpenOptions{Keys: m.withKey().Keys}))
		if got := m.tree.Read(must(a.Reader(archive.ReaderOptions{}))); !maps.Equal(got, want) {
			m.Fatalf("%s has %v, want %v", name, got, want)
		}
		check(m, a.Close())
	}
	if len(m.nights) > 0 && m.verify() != nil {
		m.Fatalf("these fail: %v", m.verify())
	}
}
