package codepage

import "testing"

func TestLookup(t *testing.T) {
	for _, c := range []struct {
		names      []string
		text, want string
	}{
		{[]string{"Shift_JIS", "shift-jis", "sjis", "CP932", "ms932", "windows-31j"}, "\x95\x5c", "表"},
		{[]string{"GBK", "cp936", "gb2312", "GB18030"}, "\xd5\x5c", "誠"},
		{[]string{"Big5", "cp950"}, "\xa5\x5c", "功"},
		{[]string{"EUC-KR", "cp949"}, "\xb0\xa1", "가"},
		{[]string{"cp866", "IBM866", "866"}, "\x80", "А"},
		{[]string{"cp437", "cp850", "ibm-852", "cp858"}, "\x82", "é"},
		{[]string{"latin1", "ISO-8859-15", "windows-1252", "cp1250"}, "\xe9", "é"},
		{[]string{"KOI8-R"}, "\xe1", "А"},
		{[]string{"utf-8", "UTF8"}, "é", "é"},
	} {
		for _, name := range c.names {
			e := Lookup(name)
			if e == nil {
				t.Errorf("%s is unknown", name)
			} else if got, err := e.NewDecoder().String(c.text); got != c.want || err != nil {
				t.Errorf("%s gives %q, %v", name, got, err)
			}
		}
	}
	for _, name := range []string{"", "cp", "utf-16", "klingon"} {
		if Lookup(name) != nil {
			t.Errorf("%q is known", name)
		}
	}
}
