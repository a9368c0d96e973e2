package history

import (
	"cmp"
	"slices"
)

// Space comes back without rewriting a file: a night stops copying from a base and stores those bytes again, which retires
// the base. Prune deletes it once no kept night needs it.
const (
	// A base is retired once less than one part in minShare of it is in use.
	minShare = 3
	// The unused bytes of the bases other than the main one may come to one part in wasteLimit of all that is in use. Then they
	// are cut to one part in wasteGoal, so that many bytes are stored again together, in a night of which most stays in use.
	wasteLimit, wasteGoal = 3, 5
	// maxBases is the most that a night gets. Package stack keeps as many open.
	maxBases = 32
	// entrySize is about what an entry takes in the tables and the index of a night.
	entrySize = 40
)

// baseUse says how much of a base is in use. Neither number includes parity.
type baseUse struct {
	file       string
	size, live int64
}

func (u baseUse) share() float64 { return float64(u.live) / float64(max(u.size, 1)) }

// uses returns the use that the last night makes of its usable bases and of itself.
func (h *history) uses(last *state) (uses []baseUse) {
	live := map[string]int64{}
	for _, f := range last.frames {
		if f.usable {
			live[f.Base] += int64(f.Weight-f.WindowSize) * min(f.used, int64(f.WindowSize)) / int64(f.WindowSize)
		}
	}
	for _, id := range last.bases {
		if live[id.File] > 0 {
			r := cmp.Or(h.catalog.find(id.File), new(record))
			uses = append(uses, baseUse{id.File, id.Size * 100 / int64(100+r.Parity), live[id.File]})
		}
	}
	return uses
}

// chooseRetired returns the bases to retire, for a tree of so many entries.
func chooseRetired(uses []baseUse, entries int64) (retired []string) {
	if len(uses) == 0 {
		return nil
	}
	// Any archive has tables, so those of the main base are no waste. A tree of tiny files would otherwise be stored every night.
	bySize := func(a, b baseUse) int { return cmp.Compare(a.live, b.live) }
	slices.SortStableFunc(uses, bySize)
	main := &uses[len(uses)-1]
	main.live = max(main.live, min(main.size, main.live+entries*entrySize))

	mainFile := main.file

	// The main base goes only for its own share. The kept nights hold it for a while after its bytes are stored again.
	waste, live := main.live-main.size, int64(0)
	for _, u := range uses {
		waste, live = waste+u.size-u.live, live+u.live
	}
	isOver := waste*wasteLimit > live
	slices.SortStableFunc(uses, func(a, b baseUse) int { return cmp.Compare(a.share(), b.share()) })
	uses = slices.DeleteFunc(uses, func(u baseUse) bool {
		goes := u.live*minShare < u.size || u.file != mainFile && isOver && waste*wasteGoal > live
		if goes {
			retired = append(retired, u.file)
		}
		if goes && u.file != mainFile {
			waste -= u.size - u.live
		}
		return goes
	})
	if len(uses) <= maxBases {
		return retired
	}
	// Small bases of like size go together, so that each byte is stored again only a few times, however many nights follow.
	slices.SortStableFunc(uses, bySize)
	for i, u := range uses {
		if len(uses)-i <= maxBases && (i >= maxBases/2 || u.live > 2*uses[0].live) {
			break
		}
		retired = append(retired, u.file)
	}
	return retired
}

// avoid keeps the next night from copying from these files.
func (s *state) avoid(files []string) {
	for i := range s.frames {
		f := &s.frames[i]
		f.usable = f.usable && !slices.Contains(files, f.Base)
	}
}
