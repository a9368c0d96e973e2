// Package volume reads and writes an archive as a set of volumes: the files NAME.001, NAME.002 and so on.
//
// Volumes are plain slices. All but the last have one size, and nothing in them says how many there are.
package volume

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/harc-format/harc/archive/internal/folder"
)

const (
	// FirstSuffix ends the name of the first volume.
	FirstSuffix = ".001"
	// maxVolumes bounds a set.
	maxVolumes = 100_000
	// maxGap is how many missing volumes in a row are looked past, where a higher number may belong to something else or
	// costs a request to find.
	maxGap = 8
)

// names makes the names of one set's volumes.
type names struct {
	dir  folder.Folder
	base string
}

func (n names) file(number int) string { return fmt.Sprintf("%s.%03d", n.base, number) }
func (n names) full(number int) string { return n.dir.Name(n.file(number)) }

// list returns the sizes of the volumes that exist, by their numbers.
func (n names) list(ctx context.Context) (map[int]int64, error) {
	files, err := n.dir.List(ctx, n.base+".")
	if err != nil {
		return nil, err
	}
	all := map[int]int64{}
	for _, f := range files {
		if number, err := strconv.Atoi(strings.TrimPrefix(f.Name, n.base+".")); err == nil && number > 0 && f.Name == n.file(number) {
			all[number] = f.Size
		}
	}
	// A suffix such as .2024 is not a volume's, unless the set reaches that far.
	sizes := map[int]int64{}
	for number, last := 1, 0; number < 1000 || number <= min(last+maxGap+1, maxVolumes); number++ {
		if size, ok := all[number]; ok {
			sizes[number], last = size, number
		}
	}
	return sizes, nil
}
