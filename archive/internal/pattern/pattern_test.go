package pattern

import (
	"flag"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil { // the command line can still choose another
		panic(err)
	}
}

func pathOf(parts ...string) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(parts), 1, 5), func(parts []string) string { return strings.Join(parts, "/") })
}

func TestCoversIsMatchesAtAnyLevel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pattern := pathOf("a", "b", "*", "**", "a*", "?", "{a,b/a}", "[ab]", "é").Draw(t, "pattern") + rapid.SampledFrom([]string{"", "/"}).Draw(t, "end")
		e, err := NewExclusions([]string{pattern})
		if err != nil {
			t.Fatal(err)
		}
		for range 20 {
			path := pathOf("a", "b", "ab", "e\u0301").Draw(t, "path")
			want := e.Matches(path, false)
			for dir, _ := SplitName(path); dir != ""; dir, _ = SplitName(dir) {
				want = want || e.Matches(dir, true)
			}
			if e.Covers(path, false) != want {
				t.Fatalf("%s covers %s: %v", pattern, path, !want)
			}
		}
	})
}

func TestEitherUnicodeFormMatches(t *testing.T) {
	const composed, decomposed = "caf\u00e9", "cafe\u0301"
	for _, pattern := range []string{composed, decomposed, composed + "/", "d/" + decomposed, "*\u00e9", "*e\u0301", "caf?", "d/caf[\u00e8\u00e9]"} {
		e, err := NewExclusions([]string{pattern})
		if err != nil || !e.Covers("d/"+composed+"/f", false) || !e.Matches("d/"+decomposed, true) || e.Covers("d/cafes/f", false) {
			t.Errorf("%+q tells the forms apart, or matches too much: %v", pattern, err)
		}
	}
	if !ParseGlob("cafe*").Matches(decomposed) {
		t.Error("a name no longer matches as it is written")
	}
}
