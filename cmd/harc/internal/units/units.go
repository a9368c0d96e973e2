// Package units reads and writes sizes, counts and durations as people do.
package units

import (
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// prefixes are the letters of the powers of 1024, from the first up.
const prefixes = "KMGTPE"

// Size returns a number of bytes with a binary prefix, such as "1.5 MiB".
func Size(n int64) string {
	if n < 1024 {
		return strconv.FormatInt(n, 10) + " B"
	}
	value, power := float64(n)/1024, 0
	for value >= 1023.95 {
		value, power = value/1024, power+1
	}
	return strconv.FormatFloat(value, 'f', 1, 64) + " " + prefixes[power:power+1] + "iB"
}

// ParseSize reads a number of bytes, such as 4096, 1.5G or "10 MiB". As in GNU tools, K and KiB are 1024 and KB is 1000.
func ParseSize(s string) (int64, error) {
	suffix := strings.TrimLeft(s, "0123456789.")
	value, ok := new(big.Rat).SetString(s[:len(s)-len(suffix)])
	unit, known := unitSize(strings.ToUpper(strings.TrimSpace(suffix)))
	if !ok || !known {
		return 0, errors.New("write a size such as 4096, 500M or 1.5G")
	}
	bytes := new(big.Int).Mul(value.Num(), big.NewInt(unit))
	if !bytes.Quo(bytes, value.Denom()).IsInt64() {
		return 0, errors.New("a size must be below 8 EiB")
	}
	return bytes.Int64(), nil
}

func unitSize(suffix string) (int64, bool) {
	if suffix == "" || suffix == "B" {
		return 1, true
	}
	power := strings.IndexByte(prefixes, suffix[0]) + 1
	switch suffix[1:] {
	case "", "IB":
		return 1 << (10 * power), power > 0
	case "B":
		return int64(math.Pow10(3 * power)), power > 0
	}
	return 0, false
}

// Count returns a number with its noun, such as "1 entry" or "1,200 entries".
func Count(n int64, singular, plural string) string {
	if n == 1 {
		return "1 " + singular
	}
	return Int(n) + " " + plural
}

// Int returns a number that is not negative, with commas between its thousands.
func Int(n int64) string { return grouped(strconv.FormatInt(n, 10)) }

// Number is like Int. It rounds a fraction to six digits, or to two decimals if that keeps more.
func Number(x float64) string {
	if x >= 1e4 && x < 1e18 {
		return grouped(strings.TrimSuffix(strconv.FormatFloat(x, 'f', 2, 64), ".00"))
	}
	return grouped(strconv.FormatFloat(x, 'g', 6, 64))
}

func grouped(number string) string {
	whole := strings.TrimSuffix(number, strings.TrimLeft(number, "0123456789"))
	for i := len(whole) - 3; i > 0; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	return number
}

// Percent returns part as a share of whole, as AppendPercent writes it.
func Percent(part, whole int64) string { return string(AppendPercent(nil, part, whole)) }

// AppendPercent appends part as a share of whole, such as "23.4%", or "-" if whole is 0.
func AppendPercent(dst []byte, part, whole int64) []byte {
	if whole == 0 {
		return append(dst, '-')
	}
	tenths := int64(min(1000*float64(part)/float64(whole)+0.5, 1e18))
	return append(strconv.AppendInt(dst, tenths/10, 10), '.', byte('0'+tenths%10), '%')
}

// Duration returns a length of time, in hundredths of a second if it is short.
func Duration(d time.Duration) string {
	if d < time.Minute {
		return strconv.FormatFloat(d.Seconds(), 'f', 2, 64) + "s"
	}
	return d.Round(time.Second).String()
}
