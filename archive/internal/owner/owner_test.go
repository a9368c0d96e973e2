package owner

import (
	"maps"
	"testing"
)

func TestAccounts(t *testing.T) {
	a := Parse("# note:x:5\nroot:x:0:0::/root:/bin/sh\ntoor:x:0:0\n+nis::7\nbroken\nhuge:x:4294967296\n\nann:x:1000\r\nann:x:1001:\n")
	if want := map[uint32]string{0: "root", 1000: "ann", 1001: "ann"}; !maps.Equal(a.Names, want) {
		t.Errorf("got the names %v, want %v", a.Names, want)
	}
	tests := []struct {
		name         string
		stored, want uint32
	}{{"ann", 500, 1000}, {"ann", 1001, 1001}, {"toor", 9, 0}, {"stranger", 9, 9}, {"", 1000, 1000}}
	for _, test := range tests {
		if got := a.LocalID(test.name, test.stored); got != test.want {
			t.Errorf("LocalID(%q, %d) = %d, want %d", test.name, test.stored, got, test.want)
		}
	}
}
