//go:build unix

package stack_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"testing"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/testtree"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/format"
)

// A model is an archive of a tree, with what the test knows of both.
type model struct {
	*testing.T
	random *rand.Rand
	tree   *testtree.Tree
	name   string
	open   stack.OpenOptions
	create stack.CreateOptions
	held   testtree.Snapshot
}

func (m *model) require(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m *model) oneIn(n int) bool { return m.random.IntN(n) == 0 }

// TestChangesLoseNothing updates and deletes at random, while files change and calls fail. After each step every entry must
// be a version that its file has had, and none may be gone unless that was asked for.
func TestChangesLoseNothing(t *testing.T) {
	seeds := uint64(24)
	if testing.Short() {
		seeds = 6
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := newModel(t, seed)
			for range 10 {
				if m.oneIn(4) {
					m.delete()
				} else {
					m.update()
				}
			}
			// A run that nothing disturbs catches up, whatever the earlier ones have left.
			m.require(m.change(m.Context(), stack.Delete(m.selection("**/no such entry")), nil))
			m.require(m.change(m.Context(), stack.Update([]string{"."}, edit.UpdateOptions{AddOptions: disk.AddOptions{Dir: m.tree.Dir}, Delete: true}), nil))
			if held, want := m.read(), m.tree.Snapshot(); !maps.Equal(held, want) {
				t.Errorf("the archive has %v, want %v", held, want)
			}
		})
	}
}

func newModel(t *testing.T, seed uint64) *model {
	m := &model{T: t, random: rand.New(rand.NewPCG(seed, 20)), name: filepath.Join(t.TempDir(), "a.harc")}
	m.tree = testtree.New(t, m.random)
	if seed%12 == 0 {
		m.tree.Large = 6 << 20
	}
	m.create = stack.CreateOptions{NoSync: true, Writer: archive.WriterOptions{
		Dedup: m.oneIn(3), Independent: m.oneIn(3), Parity: 10 * m.random.IntN(2), Jobs: m.random.IntN(3),
	}}
	if m.oneIn(2) {
		identity, err := age.GenerateX25519Identity()
		m.require(err)
		m.open.Keys.Identities = []age.Identity{identity}
		m.create.Key, err = envelope.NewKey(identity.Recipient())
		m.require(err)
	}
	for range 15 {
		m.tree.Change()
	}
	w, err := stack.Create(t.Context(), m.name, m.create)
	m.require(err)
	m.require(errors.Join(w.Add([]string{"."}, disk.AddOptions{Dir: m.tree.Dir}), w.Commit()))
	m.held = m.read()
	return m
}

// read checks the archive and its layers, and returns what it holds.
func (m *model) read() testtree.Snapshot {
	stored, err := stack.OpenStored(m.Context(), m.name, m.open)
	m.require(err)
	defer stored.Close() //nolint:errcheck // only read
	_, err = stored.Verify(archive.ReaderOptions{})
	m.require(err)
	a, err := stored.Open()
	m.require(err)
	defer a.Close() //nolint:errcheck // only read
	if encrypted := m.create.Key != nil; (a.Key() != nil) != encrypted || encrypted && a.CarrierParity() != m.create.Writer.Parity {
		m.Fatal("the layers have changed")
	}
	if files, err := os.ReadDir(filepath.Dir(m.name)); len(files) != 1 {
		m.Fatalf("beside the archive are %v, %v", files, err)
	}
	r, err := a.Reader(archive.ReaderOptions{})
	m.require(err)
	return m.tree.Read(r)
}

func (m *model) change(ctx context.Context, e stack.Edit, planned func()) error {
	options := stack.ChangeOptions{Open: m.open, Create: stack.CreateOptions{NoSync: true}}
	options.Create.Writer.Jobs = m.create.Writer.Jobs
	options.Planned = func(*edit.Plan) error {
		if planned != nil {
			planned()
		}
		return nil
	}
	_, err := stack.Change(ctx, m.name, e, options)
	return err
}

func (m *model) selection(path string) *disk.Selection {
	selection, err := disk.NewSelection([]string{path}, nil)
	m.require(err)
	return selection
}

// expect reads the archive after a step. If that has failed nothing may have changed, and otherwise only what may go is gone.
func (m *model) expect(err error, mayGo func(name string) bool) {
	before := m.held
	m.held = m.read()
	if _, finished := errors.AsType[*stack.ProblemsError](err); err != nil && !finished {
		if !errors.Is(err, context.Canceled) && !errors.Is(err, edit.ErrRetry) || !maps.Equal(m.held, before) {
			m.Fatalf("after %q the archive has %v, and it had %v", err, m.held, before)
		}
	}
	for name := range before {
		if m.held[name] == "" && !mayGo(name) {
			m.Fatalf("%s is gone", name)
		}
	}
}

func (m *model) delete() {
	ctx, fail := context.WithCancel(m.Context())
	defer fail()
	gone := m.tree.Name()
	err := m.change(ctx, stack.Delete(m.selection(gone)), func() {
		if m.oneIn(4) {
			fail()
		}
	})
	m.expect(err, func(name string) bool { return name == gone || format.Below(name, gone) })
}

func (m *model) update() {
	for range m.random.IntN(5) {
		m.tree.Change()
	}
	ctx, fail := context.WithCancel(m.Context())
	defer fail()
	during := []testtree.Snapshot{m.tree.Snapshot()}
	disturb := func() {
		if m.oneIn(25) {
			fail()
		} else if m.oneIn(3) {
			during = append(during, m.tree.Change())
		}
	}
	options := edit.UpdateOptions{AddOptions: disk.AddOptions{Dir: m.tree.Dir}, Delete: m.oneIn(2), Checksum: m.oneIn(5)}
	options.Entry = func(*archive.Header) { disturb() }
	operand, excluded := ".", "nothing"
	if m.oneIn(3) {
		operand = m.tree.Name()
	}
	if m.oneIn(3) {
		excluded = path.Join(m.tree.Name()[:1], m.tree.Name()[:1])
		options.Exclude = []string{excluded}
	}
	err := m.change(ctx, stack.Update([]string{operand}, options), disturb)
	m.expect(err, func(name string) bool {
		inside := func(root string) bool { return root == "." || name == root || format.Below(name, root) }
		return inside(operand) && !inside(excluded) && slices.ContainsFunc(during, func(s testtree.Snapshot) bool {
			return options.Delete && s[name] == "" || isBelowAFile(s, name)
		})
	})
}

func isBelowAFile(s testtree.Snapshot, name string) bool {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if s[dir] != "" && s[dir][0] == 'f' {
			return true
		}
	}
	return false
}
