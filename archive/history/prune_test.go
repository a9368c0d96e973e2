package history_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/history"
)

// daysWith returns the days of the year of the nights with a fate.
func daysWith(fate history.Fate, decisions []history.Decision) (days []int) {
	for _, d := range decisions {
		if d.Fate == fate {
			days = append(days, d.Time.YearDay())
		}
	}
	return days
}

func TestRules(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("empty", nil)
	for _, day := range []int{1, 4, 5, 11, 30, 31, 32, 40, 41} { // the 4th, the 11th and the 32nd are Sundays
		m.days = day - 1
		must(m.try(m.options))
	}
	for rules, want := range map[history.Rules][]int{
		{Last: 2}: {40, 41}, {Daily: 3}: {32, 40, 41}, {Weekly: 4}: {4, 11, 32, 41}, {Monthly: 9}: {31, 41}, {Last: 2, Monthly: 2}: {31, 40, 41},
	} {
		decisions := must(history.Prune(t.Context(), m.folder, history.PruneOptions{Options: m.options.Options, Keep: rules, DryRun: true}))
		if got := daysWith(history.Kept, decisions); !slices.Equal(got, want) || len(decisions) != 9 {
			t.Errorf("%+v keeps %v, want %v", rules, got, want)
		}
	}
	if _, err := history.Prune(t.Context(), m.folder, history.PruneOptions{}); !errors.Is(err, history.ErrNoRule) {
		t.Errorf("without a rule, got %v", err)
	}
}

func TestSpaceComesBackAndBasesStayFew(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("constant", noise(0, 200_000))
	var added int64
	for day := 1; day <= 70; day++ {
		m.write("rewritten", noise(byte(day), 30_000))
		m.write(fmt.Sprint("kept/", day), noise(byte(100+day), 20_000))
		night := must(m.try(m.options))
		var size int64
		for _, d := range m.prune(history.Rules{Last: 3}) {
			if d.Fate != history.Removed {
				size += d.Size
			}
		}
		added += night.Size
		if len(night.Bases) > 32 || size > night.ContentSize*5/2 {
			t.Fatalf("on day %d, %d bytes of content have %d bases in a folder of %d", day, night.ContentSize, len(night.Bases), size)
		}
	}
	m.requireData(m.folder)
	if failed := m.verify(); failed != nil || added > 2*(200_000+70*50_000) {
		t.Errorf("the nights have added %d bytes, and %v fail", added, failed)
	}
}

func TestANightThatIsNotWholeUsesUpNoRule(t *testing.T) {
	t.Parallel()
	m := newMachine(t, false)
	m.write("a", noise(1, 100_000))
	m.backUp()
	m.write("a", noise(2, 100_000))
	base := m.backUp()
	m.backUp()
	check(t, os.Remove(base.Name))
	if kept := daysWith(history.Kept, m.prune(history.Rules{Last: 1})); !slices.Equal(kept, []int{1, 3}) {
		t.Errorf("the days %v are kept", kept)
	}
}

func TestWithoutStateOrKeyNothingThatMayBeNeededGoes(t *testing.T) {
	t.Parallel()
	m := newMachine(t, true)
	for _, seed := range []byte{1, 2, 2} {
		m.write("a", noise(seed, 100_000))
		m.backUp()
	}
	m.loseState()
	options := history.PruneOptions{Options: m.options.Options, Keep: history.Rules{Last: 1}}
	decisions, err := history.Prune(t.Context(), m.folder, options)
	if _, lacksKey := errors.AsType[*envelope.KeyError](err); !lacksKey || daysWith(history.Removed, decisions) != nil {
		t.Errorf("got %v, %v", decisions, err)
	}
	options.Options = m.withKey()
	if removed := daysWith(history.Removed, must(history.Prune(t.Context(), m.folder, options))); !slices.Equal(removed, []int{1}) {
		t.Errorf("with the key, the days %v are removed", removed)
	}
	m.prune(options.Keep) // it has learnt what it needs
	m.requireData(m.folder)
}
