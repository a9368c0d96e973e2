package vectors

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/harc-format/harc/spec/internal/build"
)

// The names of the bases of the vectors.
const (
	firstBase  = "base-1"
	secondBase = "base-2"
)

var bases = sync.OnceValue(func() map[string]*build.Archive {
	return map[string]*build.Archive{
		firstBase:  build.New().Frame(file("a", original)).Frame(file("b", "+-*/")).Finish(),
		secondBase: build.New().Frame(file("c", "ABCDEFGHIJ")).Frame(file("d", strings.Repeat("x", 64*kiB))).Finish(),
	}
})

// Folder returns the files that stand beside the vectors whose names start with "nights/".
func Folder() map[string][]byte {
	return map[string][]byte{firstBase: bases()[firstBase].Bytes, secondBase: bases()[secondBase].Bytes}
}

// from lists some frames of a base, by their numbers.
func from(name string, frames ...int) build.Base {
	base := build.Base{Name: name}
	for _, number := range frames {
		base.Sources = append(base.Sources, bases()[name].AsSource(number))
	}
	return base
}

func startNight(a *build.Archive, copied ...build.Copied) *build.Archive {
	a.Bytes, a.Night = build.Header(1, build.FeatureCopies|build.FeatureBases), build.Night(1000, "", copied...)
	return a
}

var copiedOriginal = build.Copied{Name: firstBase, Bytes: uint64(len(original))}

// night writes an archive whose file "b" is a copy of the first base's "a". The edit may change the frame's list of bases.
func night(edit func(list []build.Base) []build.Base) recipe {
	return func(a *build.Archive) {
		startNight(a, copiedOriginal).FrameWithBases(edit([]build.Base{from(firstBase, 0)}), nil, copying("b", "", whole(0))).Finish()
	}
}

func unedited(list []build.Base) []build.Base { return list }

// inFolder moves the vectors that add makes to "nights/".
func (c *catalogue) inFolder(add func()) {
	first := len(c.vectors)
	add()
	for i := range c.vectors[first:] {
		v := &c.vectors[first+i]
		_, name, _ := strings.Cut(v.Name, "/")
		v.Name = "nights/" + name
	}
}

func invalidNights(c *catalogue) {
	c.invalid(Index, "A4-bases-without-copies", "The header requires bases, and not copies.", func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureBases)
		a.Finish()
	})
	c.invalid(Index, "I5-night-without-feature", "The page list ends as that of a night, and the header does not require bases.", func(a *build.Archive) {
		a.Night = build.Night(1000, "")
		a.Finish()
	})
	c.inFolder(func() {
		invalidBaseLists(c)
		invalidBaseSources(c)
		invalidNightEndings(c)
	})
}

func invalidBaseLists(c *catalogue) {
	c.invalid(Files, "C1-bases-without-feature", "A frame lists bases, and the header requires only copies.", func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureCopies)
		a.FrameWithBases([]build.Base{from(firstBase, 0)}, nil, copying("b", "", whole(0))).Finish()
	})
	for _, name := range [][2]string{
		{"empty", ""}, {"parent", ".."}, {"slash", "../nights/base-1"}, {"backslash", `a\b`}, {"colon", "c:base-1"}, {"percent", "a%2fb"},
		{"long", strings.Repeat("a", 256)},
	} {
		c.invalid(Files, "E1-"+name[0], fmt.Sprintf("A base has the name %.20q.", name[1]), night(func(list []build.Base) []build.Base {
			list[0].Name = name[1]
			return list
		}))
	}
	c.invalid(Files, "E2-none", "A list of bases is empty.", night(func([]build.Base) []build.Base { return []build.Base{} }))
	c.invalid(Files, "E2-many", "A frame lists 257 bases.", night(func([]build.Base) []build.Base { return make([]build.Base, 257) }))
	c.invalid(Files, "E2-twice", "A frame lists a base twice.", night(func(list []build.Base) []build.Base { return append(list, from(firstBase, 1)) }))
	c.invalid(Files, "E3-none", "A base has no sources.", night(func(list []build.Base) []build.Base { return append(list, from(secondBase)) }))
	c.invalid(Files, "E3-many", "A base has 1,025 sources.", night(func(list []build.Base) []build.Base {
		list[0].Sources = slices.Repeat(list[0].Sources, 1025)
		return list
	}))
	c.invalid(Files, "E3-twice", "A frame lists a source of a base twice.", night(func([]build.Base) []build.Base { return []build.Base{from(firstBase, 0, 0)} }))
	c.invalid(Files, "E4-unused", "No copy is from a listed source of a base.", night(func([]build.Base) []build.Base { return []build.Base{from(firstBase, 0, 1)} }))
	c.invalid(Files, "E5-missing", "A base is not there.", func(a *build.Archive) {
		gone := from(firstBase, 0)
		gone.Name = "gone"
		startNight(a, build.Copied{Name: gone.Name, Bytes: 36}).FrameWithBases([]build.Base{gone}, nil, copying("b", "", whole(0))).Finish()
	})
}

func invalidBaseSources(c *catalogue) {
	listed := func(edit func(*build.BaseSource)) recipe {
		return night(func(list []build.Base) []build.Base {
			edit(&list[0].Sources[0])
			return list
		})
	}
	c.invalid(Files, "E3-in-header", "A source has the offset 23 in its base.", listed(func(s *build.BaseSource) { s.Offset = 23 }))
	c.invalid(Files, "E3-far", "A source has the offset 2^63 in its base.", listed(func(s *build.BaseSource) { s.Offset = math.MaxInt64 + 1 }))
	c.invalid(Files, "E3-heavy", "A source is said to weigh 80 MiB and 41 bytes beyond its window.", listed(func(s *build.BaseSource) { s.Weight = s.WindowSize + 80*miB + 41 }))
	c.invalid(Files, "C2-base-empty", "The window of a source in a base is said to be empty.", listed(func(s *build.BaseSource) { s.WindowSize = 0 }))
	c.invalid(Whole, "C7-beyond-allowance", "A source is said to weigh 64 MiB, 64 times what is copied, and 1 byte.",
		listed(func(s *build.BaseSource) { s.Weight = 64*miB + 64*36 + 1 }))
	c.invalid(Files, "E5-no-record", "A source's offset lies inside a frame of its base.", listed(func(s *build.BaseSource) { s.Offset++ }))
	c.invalid(Files, "E5-past-end", "A source's offset lies past the end of its base.", listed(func(s *build.BaseSource) { s.Offset = math.MaxInt64 }))
	c.invalid(Files, "E5-checksum", "A source in a base has another checksum.", listed(func(s *build.BaseSource) { s.Checksum++ }))
	c.invalid(Files, "E5-window", "The window of a source in a base is one byte smaller than is said.", listed(func(s *build.BaseSource) { s.WindowSize++ }))
	c.invalid(Files, "E5-weight", "A source in a base weighs one byte more than is said.", listed(func(s *build.BaseSource) { s.Weight-- }))
	c.invalid(Files, "F9-from-base", "A file's checksum is not that of the bytes in the base.", listed(func(s *build.BaseSource) { s.Window = []byte(strings.ToUpper(original)) }))
}

func invalidNightEndings(c *catalogue) {
	ending := func(night []byte) recipe {
		return func(a *build.Archive) {
			startNight(a).Night = night
			a.FrameWithBases([]build.Base{from(firstBase, 0)}, nil, copying("b", "", whole(0))).Finish()
		}
	}
	c.invalid(Index, "E1-in-page-list", "The page list has a base with a slash in its name.", ending(build.Night(0, "", build.Copied{Name: "/base-1", Bytes: 36})))
	c.invalid(Index, "E6-recipients", "The mark of the recipients has 65 bytes.", ending(build.Night(0, strings.Repeat("r", 65), copiedOriginal)))
	c.invalid(Index, "E6-many", "The page list has 257 bases.", ending(build.Night(0, "", make([]build.Copied, 257)...)))
	c.invalid(Index, "I5-after-night", "A byte follows the list of bases.", ending(append(build.Night(0, "", copiedOriginal), 0)))
	c.invalid(Whole, "E7-absent", "A frame has a base, and the page list ends with its pages.", ending(nil))
	c.invalid(Whole, "E7-unneeded", "The page list has a base that no frame has.", ending(build.Night(0, "", copiedOriginal, build.Copied{Name: secondBase, Bytes: 1})))
	c.invalid(Whole, "E7-bytes", "The page list counts one byte too many for a base.", ending(build.Night(0, "", build.Copied{Name: firstBase, Bytes: 37})))
}

func validNights(c *catalogue) {
	c.valid("night-without-bases", "The first night of a history has no bases.", func(a *build.Archive) { startNight(a).Frame(file("a", "1")).Finish() })
	c.valid("night-without-ending", "The header requires bases, and the page list ends with its pages.", func(a *build.Archive) {
		startNight(a).Night = nil
		a.Frame(file("a", "1")).Finish()
	})
	c.inFolder(func() {
		c.valid("one-base", "A file is a copy from a base.", night(unedited))
		c.valid("mixed", "A file in pieces has holes, and copies from two frames of one base, from another base and from its own archive.", func(a *build.Archive) {
			startNight(a).Night = build.Night(math.MaxUint64, strings.Repeat("r", 64), build.Copied{Name: firstBase, Bytes: 42}, build.Copied{Name: secondBase, Bytes: 5})
			two := pieces("a", "own", "<>")
			two[0].Copies = []build.Copy{{Own: 1, Start: 2, Length: 2}}
			two[1].Copies = []build.Copy{{Source: 3, Length: 3}, {Own: 1, Source: 2, Start: 5, Length: 5}, {Source: 1, Length: 4}, whole(0)}
			a.FrameWithBases([]build.Base{from(firstBase, 1)}, nil, two[0])
			a.FrameWithBases([]build.Base{from(firstBase, 0, 1), from(secondBase, 0)}, []int{0}, sparse(two[1], 5, 100)).Finish()
		})
		c.valid("allowance", "A frame copies 1 byte from a source that weighs over 64 KiB.", func(a *build.Archive) {
			startNight(a, build.Copied{Name: secondBase, Bytes: 1})
			a.FrameWithBases([]build.Base{from(secondBase, 1)}, nil, copying("a", "", build.Copy{Length: 1})).Finish()
		})
	})
}
