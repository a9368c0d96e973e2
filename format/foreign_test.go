package format_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/harc-format/harc/format"
)

func TestSniff(t *testing.T) {
	oldTar := func(name, checksum string) string {
		block := make([]byte, format.SniffSize)
		copy(block, name)
		copy(block[148:], checksum)
		return string(block)
	}
	const spaces = 8 * ' '
	for start, want := range map[string]string{
		format.Magic:           "harc",
		"PK\x07\x08":           "zip",
		"PK00PK\x03\x04":       "zip",
		"\x50\x2a\x4d\x18":     "zstd",
		"\x5f\x2a\x4d\x18":     "zstd",
		"\x60\x2a\x4d\x18":     "",
		"\x04\x22\x4d\x18":     "lz4",
		"\x1f\x9d\x90":         "compress",
		"\x1f\x9d\x00":         "",
		"7z\xbc\xaf\x27\x1c":   "7z",
		"Rar!\x1a\x07\x01\x00": "rar",
		"BZh":                  "",
		"BZh0":                 "",
		"PK\x03\x04" + strings.Repeat("m", 253) + "ustard":          "zip",
		oldTar("LZIP", fmt.Sprintf("%6o ", spaces+'L'+'Z'+'I'+'P')): "tar",
		oldTar("\xff", fmt.Sprintf("%07o", spaces-1)):               "tar",
		oldTar("\xff", fmt.Sprintf("%07o", spaces)):                 "",
	} {
		if got := format.Sniff([]byte(start)); got != want {
			t.Errorf("%.8q: got %q, want %q", start, got, want)
		}
	}
}
