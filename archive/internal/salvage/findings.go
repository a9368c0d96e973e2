package salvage

import (
	"cmp"
	"maps"
	"slices"

	"github.com/harc-format/harc/format"
)

// Part is a part of an archive.
type Part string

// The parts of an archive that damage can lie in. Package archive describes them.
const (
	PartHeader  Part = "header"
	PartFrame   Part = "frame"
	PartIndex   Part = "index"
	PartParity  Part = "parity"
	PartExtra   Part = "extra"
	PartUnknown Part = "unknown"
	PartBase    Part = "base"

	// partOfPrevious stands for the part of the damage that comes before, until the list is sorted.
	partOfPrevious Part = ""
)

// Damage is a range of offsets in which something is wrong.
type Damage struct {
	Offset, Size int64
	Part         Part
	Err          error
}

func sameRange(a, b Damage) bool { return a.Offset == b.Offset && a.Size == b.Size }

// Loss is an entry that cannot be delivered.
type Loss struct {
	Path string
	Err  error
}

// Findings are the result of a salvage.
type Findings struct {
	Size      int64          // of the source
	Totals    format.Trailer // of the wanted entries that the frames have, lost or not
	HasParity bool
	Damage    []Damage // by offset, and then that in bases
	Lost      []Loss   // in path order, wanted or not
	Unnamed   bool     // entries may be lost whose names are lost too
}

// Findings reports on a scan that has come to its end.
func (l *Log) Findings() Findings {
	f := Findings{Size: l.Position(), Totals: l.census.Wanted, HasParity: l.landmarks.hasParity, Damage: l.classifiedDamage()}
	f.Damage = append(f.Damage, l.baseFaults...)
	named := l.census.Names.Len()
	for _, path := range slices.SortedFunc(maps.Keys(l.lost), format.ComparePaths) {
		f.Lost = append(f.Lost, Loss{path, l.lost[path]})
		if !l.census.Names.Has(path) {
			named++
		}
	}
	switch marks := &l.landmarks; {
	case l.lostSize >= maxLostSize:
		f.Unnamed = true
	case !l.census.Partial && marks.trailer != 0:
	case marks.entries != nil:
		f.Unnamed = named < *marks.entries
	default:
		f.Unnamed = marks.indexStart == 0 || slices.ContainsFunc(f.Damage, func(d Damage) bool { return d.Part == PartFrame || d.Part == PartUnknown })
	}
	return f
}

// classifiedDamage returns the damage in order, each range once, with its part as far as that can be told.
func (l *Log) classifiedDamage() (list []Damage) {
	marks := &l.landmarks
	allFrames := marks.entries != nil && *marks.entries == l.census.Names.Len() && !l.census.FilesCut
	slices.SortStableFunc(l.damage, func(a, b Damage) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, d := range slices.CompactFunc(slices.Clone(l.damage), sameRange) {
		if d.Part == partOfPrevious {
			d.Part = PartUnknown
			if len(list) > 0 {
				d.Part = list[len(list)-1].Part
			}
		}
		list = marks.appendClassified(list, d, allFrames)
	}
	if n := len(list); marks.trailer == 0 && n > 0 && list[n-1].Part == PartParity {
		end := list[n-1].Offset + list[n-1].Size
		list = append(list, Damage{end, 0, PartIndex, format.Errorf("A6", end, "it ends before its trailer")})
	}
	return list
}
