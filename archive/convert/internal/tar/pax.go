package tar

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

// The keys of pax records.
const (
	keyPath     = "path"
	keyTarget   = "linkpath"
	keySize     = "size"
	keyModTime  = "mtime"
	keyUID      = "uid"
	keyGID      = "gid"
	keyUser     = "uname"
	keyGroup    = "gname"
	keyDevMajor = "SCHILY.devmajor"
	keyDevMinor = "SCHILY.devminor"

	keySparseName     = "GNU.sparse.name"
	keySparseMajor    = "GNU.sparse.major"
	keySparseMinor    = "GNU.sparse.minor"
	keySparseRealSize = "GNU.sparse.realsize" // version 1.0
	keySparseSize     = "GNU.sparse.size"     // versions 0.0 and 0.1
	keySparseMap      = "GNU.sparse.map"      // version 0.1
	keySparseOffset   = "GNU.sparse.offset"   // version 0.0, once for each region
	keySparseLength   = "GNU.sparse.numbytes" // likewise
)

// extensions are what the headers before a member's own say about it.
type extensions struct {
	size                 int64 // of all of them
	longName, longTarget string
	records              map[string]string
	malformed            bool // some records could not be read
}

func (r *Reader) readExtension(ext *extensions, kind byte, size int64) error {
	if size > maxExtensionSize-ext.size {
		return r.damaged(fmt.Sprintf("an extended header has %d bytes; the limit is %d", size, maxExtensionSize))
	}
	if err := r.expectData(size); err != nil {
		return err
	}
	data, err := io.ReadAll(io.LimitReader(r.in, size))
	r.offset += int64(len(data))
	if err == nil && int64(len(data)) < size {
		err = io.EOF
	}
	if err != nil {
		return r.readFailure(err)
	}
	if kind != typeGlobalPax {
		ext.size += size
	}
	switch kind {
	case typeLongName:
		ext.longName = untilZero(data)
	case typeLongTarget:
		ext.longTarget = untilZero(data)
	default:
		return r.addRecords(ext, string(data), kind == typeGlobalPax)
	}
	return nil
}

func (r *Reader) addRecords(ext *extensions, data string, global bool) error {
	records, err := parseRecords(data)
	if errors.Is(err, errRecordOverrun) {
		return r.damaged(err.Error())
	}
	ext.malformed = ext.malformed || err != nil
	if !global {
		ext.records = records
		return nil
	}
	for _, key := range []string{keyModTime, keyUID, keyGID, keyUser, keyGroup} {
		if value, ok := records[key]; ok {
			r.global[key] = value
		}
	}
	return nil
}

var (
	errRecordOverrun   = errors.New("a record runs past the end of its pax header")
	errMalformedRecord = errors.New("a record of its pax header is malformed")
)

// parseRecords parses lines of the form "LENGTH KEY=VALUE". It restates a sparse map
// of version 0.0, which repeats its keys, as one of version 0.1. With errMalformedRecord it
// returns those records that could be read.
func parseRecords(data string) (records map[string]string, err error) {
	records = map[string]string{}
	var sparseMap []string
	for data != "" && data[0] != 0 {
		digits, _, _ := strings.Cut(data, " ")
		size, ok := parseCount(digits)
		if ok && size > int64(len(data)) {
			return nil, errRecordOverrun
		}
		if !ok || int(size) < len(digits)+len(" \n") || data[size-1] != '\n' {
			err = errMalformedRecord // and without its length, the next one cannot be found
			break
		}
		key, value, ok := strings.Cut(data[len(digits)+1:size-1], "=")
		data = data[size:]
		if !ok {
			err = errMalformedRecord
			continue
		}
		if key == keySparseOffset || key == keySparseLength {
			sparseMap = append(sparseMap, value)
		}
		records[key] = value
	}
	if sparseMap != nil {
		records[keySparseMap] = strings.Join(sparseMap, ",")
	}
	return records, err
}

// appendRecord appends a record, whose length counts its own digits too.
func appendRecord(dst []byte, key, value string) []byte {
	rest := len(key) + len(value) + len(" =\n")
	size := rest + 1
	for size != rest+len(strconv.Itoa(size)) {
		size++
	}
	return fmt.Appendf(dst, "%d %s=%s\n", size, key, value)
}

const fractionDigits = 9

// parseTime parses decimal seconds. The sign applies to the fraction too.
func parseTime(s string) (time.Time, bool) {
	whole, fraction, _ := strings.Cut(s, ".")
	seconds, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || strings.Trim(fraction, "0123456789") != "" {
		return parseFloatTime(s)
	}
	nanoseconds, _ := parseCount((fraction + "000000000")[:fractionDigits])
	if whole[0] == '-' {
		nanoseconds = -nanoseconds
	}
	return time.Unix(seconds, nanoseconds), seconds > math.MinInt64 || nanoseconds == 0
}

// parseFloatTime parses the other ways to print a floating-point number. Python writes a time
// very near 1970 as "1e-05".
func parseFloatTime(s string) (time.Time, bool) {
	seconds, err := strconv.ParseFloat(s, 64)
	inRange := math.Abs(seconds) < 1<<62
	if err != nil || !inRange {
		return time.Time{}, false
	}
	whole, fraction := math.Modf(seconds)
	return time.Unix(int64(whole), int64(math.Round(fraction*1e9))), true
}

func formatTime(t time.Time) string {
	seconds, nanoseconds := t.Unix(), t.Nanosecond()
	switch {
	case nanoseconds == 0:
		return strconv.FormatInt(seconds, 10)
	case seconds < 0:
		return fmt.Sprintf("-%d.%09d", -(seconds + 1), 1e9-nanoseconds)
	}
	return fmt.Sprintf("%d.%09d", seconds, nanoseconds)
}
