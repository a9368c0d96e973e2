package osfs

import (
	"os"
	"time"
)

// begunXattr is the extended attribute in which an archive file keeps a time for [Begun].
const begunXattr = "user.harc.begun"

// Begun returns a time at which the writer of an archive had not yet read any of its files. It is the earliest of the time
// that [File.SetBegun] has recorded and the archive file's own times. It is zero if the file is not a regular one.
func Begun(archive *os.File) time.Time {
	info, err := archive.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return time.Time{}
	}
	begun := info.ModTime()
	born, known := birthTime(archive, info)
	if !known {
		born = begun.Add(-24 * time.Hour) // few archives take longer to write
	}
	if born.Before(begun) {
		begun = born
	}
	recorded, err := time.Parse(time.RFC3339Nano, openXattr(archive, begunXattr))
	if err == nil && recorded.Before(begun) {
		begun = recorded
	}
	return begun
}

// SetBegun records a time for [Begun] in an extended attribute.
func (f *File) SetBegun(t time.Time) error {
	return f.SetXattr(begunXattr, t.UTC().Format(time.RFC3339Nano))
}

// MayBeAfter reports whether a file with this time may have changed after a moment. Files get their times from a coarse
// clock, and a time in whole seconds shows a file system that is coarser still. For a zero stamp it is false.
func MayBeAfter(stamp, moment time.Time) bool {
	tick := 20 * time.Millisecond
	if stamp.Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	return stamp.Add(tick).After(moment)
}
