package escape

import (
	"encoding/json"
	"flag"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"pgregory.net/rapid"
)

func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil { // the command line can still choose another
		panic(err)
	}
}

func TestText(t *testing.T) {
	for in, want := range map[string]string{
		"":               "",
		"a b/é/日本語/🙂":    "a b/é/日本語/🙂",
		"a\nb\tc\rd":     `a\nb\tc\rd`,
		`a\nb`:           `a\\nb`,
		"\x1b[31m\x7f":   `\x1b[31m\x7f`,
		"caf\xe9":        `caf\xe9`,
		"\u009b":         `\xc2\x9b`,
		"txt.\u202eexe":  `txt.\xe2\x80\xaeexe`,
		"\ufffd\xef\xbf": "\ufffd" + `\xef\xbf`,
	} {
		if got := Text(in); got != want {
			t.Errorf("Text(%q) = %s, want %s", in, got, want)
		}
	}
}

// awkward draws strings in which invalid bytes, controls and real characters all occur.
var awkward = rapid.Custom(func(t *rapid.T) string {
	bytes := rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) })
	return strings.Join(rapid.SliceOf(rapid.OneOf(bytes, rapid.String())).Draw(t, "parts"), "")
})

func TestTextIsVisibleAndReversible(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := awkward.Draw(t, "s")
		text := Text(s)
		if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Fatalf("%q is not visible", text)
		}
		back, err := strconv.Unquote(`"` + strings.ReplaceAll(text, `"`, `\"`) + `"`)
		if err != nil || back != s {
			t.Fatalf("%s reads back as %q, %v", text, back, err)
		}
		if got := Message(text); got != text {
			t.Fatalf("Message escapes %s again, as %s", text, got)
		}
	})
}

func TestMessageEscapesControls(t *testing.T) {
	if got, want := Message("C:\\a\n\x1b"), `C:\a\n\x1b`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestJSONAgreesWithTheStandardLibrary(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := awkward.Draw(t, "s")
		text := AppendJSON(nil, s)
		var back string
		if err := json.Unmarshal(text, &back); err != nil || back != string([]rune(s)) {
			t.Fatalf("%s reads back as %q, %v", text, back, err)
		}
		if !utf8.Valid(text) || strings.ContainsFunc(string(text), unicode.IsControl) {
			t.Fatalf("%q is not safe in a terminal", text)
		}
	})
}
