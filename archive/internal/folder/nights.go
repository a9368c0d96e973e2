package folder

import (
	"context"
	"strings"
	"time"

	"github.com/harc-format/harc/archive/place"
)

// nightLayout names the file of a night by its time in UTC. The names sort by time, and are valid on every system.
const nightLayout = "2006-01-02T150405Z.harc"

// ExpiredSuffix follows a night's name in that of an empty file, which says that the night stays only as a base of later ones.
const ExpiredSuffix = ".expired"

// Night is a file of a history.
type Night struct {
	place.Info
	Time    time.Time
	Expired bool
}

// NightFile returns the file name of the night with this time.
func NightFile(t time.Time) string { return t.UTC().Format(nightLayout) }

// NightTime is the reverse of [NightFile].
func NightTime(file string) (t time.Time, isNight bool) {
	t, err := time.Parse(nightLayout, file)
	return t, err == nil && NightFile(t) == file
}

// Nights returns the nights in the folder, oldest first, and the marks of expiry whose nights have gone.
func (f Folder) Nights(ctx context.Context) (nights []Night, strayMarks []string, err error) {
	files, err := f.List(ctx, "")
	for _, info := range files {
		file, isMark := strings.CutSuffix(info.Name, ExpiredSuffix)
		switch t, isNight := NightTime(file); {
		case !isNight:
		case !isMark:
			nights = append(nights, Night{Info: info, Time: t})
		case len(nights) > 0 && nights[len(nights)-1].Name == file:
			nights[len(nights)-1].Expired = true
		default:
			strayMarks = append(strayMarks, info.Name)
		}
	}
	return nights, strayMarks, err
}
