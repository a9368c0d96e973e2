// Package owner maps between the names and ids of this system's users and groups.
// It reads their files itself, because package os/user would link the C library
// into every program that uses it.
package owner

import (
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/harc-format/harc/format"
)

// The system's accounts, read when first needed.
var (
	Users  = sync.OnceValue(func() Accounts { return read("/etc/passwd") })
	Groups = sync.OnceValue(func() Accounts { return read("/etc/group") })
)

// Accounts lists users, or groups.
type Accounts struct {
	Names map[uint32]string
	IDs   map[string]uint32
}

func read(path string) Accounts {
	text, _ := os.ReadFile(path) // without the file, ids have no names
	return Parse(string(text))
}

// Parse reads lines that start "name:password:id". The first with a name or an id counts.
func Parse(text string) Accounts {
	a := Accounts{map[uint32]string{}, map[string]uint32{}}
	for line := range strings.Lines(text) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 4)
		name := fields[0]
		if len(fields) < 3 || name == "" || len(name) > format.MaxNameSize || strings.ContainsAny(name[:1], "#+-") {
			continue
		}
		id, err := strconv.ParseUint(fields[2], 10, 32)
		if err != nil {
			continue
		}
		if _, known := a.Names[uint32(id)]; !known {
			a.Names[uint32(id)] = name
		}
		if _, known := a.IDs[name]; !known {
			a.IDs[name] = uint32(id)
		}
	}
	return a
}

// LocalID returns the id that a name has on this system, or else the stored id.
func (a Accounts) LocalID(name string, stored uint32) uint32 {
	if id, known := a.IDs[name]; known && a.Names[stored] != name {
		return id
	}
	return stored
}
