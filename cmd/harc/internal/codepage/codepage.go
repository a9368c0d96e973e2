// Package codepage finds a text encoding by any of its usual names.
//
// The indexes in golang.org/x/text fill large maps at every start of the program, and lack
// names that unzip and iconv know, such as cp932 and cp936.
package codepage

import (
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
)

// Lookup returns the encoding with this name, or nil. Case and punctuation do not matter.
func Lookup(name string) encoding.Encoding {
	key := normalize(name)
	switch key {
	case "utf8", "65001":
		return unicode.UTF8
	case "shiftjis", "sjis", "932", "31j":
		return japanese.ShiftJIS
	case "eucjp":
		return japanese.EUCJP
	case "gbk", "gb2312", "936":
		return simplifiedchinese.GBK
	case "gb18030", "54936":
		return simplifiedchinese.GB18030
	case "big5", "big5hkscs", "950":
		return traditionalchinese.Big5
	case "euckr", "uhc", "949":
		return korean.EUCKR
	case "latin1":
		return charmap.ISO8859_1
	case "latin2":
		return charmap.ISO8859_2
	case "macroman":
		return charmap.Macintosh
	}
	for _, e := range charmap.All {
		if table, ok := e.(*charmap.Charmap); ok && normalize(table.String()) == key {
			return table
		}
	}
	return nil
}

// normalize reduces "CP866", "ibm-866" and "IBM Code Page 866" alike to "866".
func normalize(name string) string {
	name = strings.NewReplacer(" ", "", "-", "", "_", "").Replace(strings.ToLower(name))
	for _, prefix := range []string{"ibm", "windows", "ms", "codepage", "cp"} {
		name = strings.TrimPrefix(name, prefix)
	}
	return name
}
