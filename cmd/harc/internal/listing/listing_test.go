package listing

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
)

var noon = time.Date(2024, 2, 29, 12, 30, 0, 5, time.Local)

var sample = []archive.Header{
	{Path: "d", Type: archive.TypeDir, Mode: 0o1777, User: "root", Group: "root", ModTime: noon},
	{Path: "d/f", Mode: 0o6744, UID: 1000, GID: 100, Size: 9999999, Stored: 2500000, Checksum: 0xabc, Sparse: true, ModTime: noon},
	{Path: "d/g", Mode: 0o600, User: "山田", Group: "a\nb", Size: 1, Stored: 3, ModTime: noon},
	{Path: "d/h", Type: archive.TypeHardLink, Target: "d/g", ModTime: noon},
	{Path: "d/null", Type: archive.TypeCharDevice, Mode: 0o666, DevMajor: 1, DevMinor: 3, ModTime: noon},
}

func entriesOf(headers []archive.Header, last error) Entries {
	return func(yield func(archive.Header, error) bool) {
		for _, h := range headers {
			if !yield(h, nil) {
				return
			}
		}
		if last != nil {
			yield(archive.Header{}, last)
		}
	}
}

func long(entries Entries, repeatable bool) (string, error) {
	var out strings.Builder
	w := bufio.NewWriter(&out)
	err := errors.Join(WriteLong(w, entries, repeatable), w.Flush())
	return out.String(), err
}

func TestLong(t *testing.T) {
	const want = `mode        owner          size   stored   ratio  time              name
drwxrwxrwt  root/root         0        0       -  2024-02-29 12:30  d
-rwsr-Sr--  1000/100    9999999  2500000   25.0%  2024-02-29 12:30  d/f
-rw-------  山田/a\nb         1        3  300.0%  2024-02-29 12:30  d/g
h---------  0/0               0        0       -  2024-02-29 12:30  d/h link to d/g
crw-rw-rw-  0/0             1,3        0       -  2024-02-29 12:30  d/null
total                  10000000  2500003   25.0%  5 entries, 2 files
`
	for _, repeatable := range []bool{true, false} {
		if got, err := long(entriesOf(sample, nil), repeatable); got != want || err != nil {
			t.Errorf("got %v and\n%swant\n%s", err, got, want)
		}
		got, err := long(entriesOf(sample, io.ErrUnexpectedEOF), repeatable)
		if !errors.Is(err, io.ErrUnexpectedEOF) || strings.Contains(got, "total") {
			t.Errorf("after an error: got %v and\n%s", err, got)
		}
	}
}

func TestLongStaysAlignedPastTheLookAhead(t *testing.T) {
	headers := make([]archive.Header, lookAhead/headerSize+1)
	for i := range headers {
		headers[i] = archive.Header{Path: "name", ModTime: noon}
	}
	headers = append(headers, archive.Header{Path: "name", User: "www-data", Group: "nogroup", Size: 1 << 40, Stored: 1 << 39, ModTime: noon})
	for _, repeatable := range []bool{true, false} {
		text, err := long(entriesOf(headers, nil), repeatable)
		lines := strings.Split(text, "\n")
		if err != nil || len(lines) != len(headers)+3 {
			t.Fatalf("%d lines, %v", len(lines), err)
		}
		for _, line := range lines[:len(headers)+1] {
			if len(line) != len(lines[0]) {
				t.Fatalf("not aligned:\n%s\n%s", lines[0], line)
			}
		}
	}
}

func TestJSON(t *testing.T) {
	for i, want := range map[int]string{
		1: `{"path":"d/f","type":"file","size":9999999,"stored":2500000,"mode":"6744",%s,"uid":1000,"gid":100,` +
			`"xxh64":"0000000000000abc","sparse":true}`,
		4: `{"path":"d/null","type":"chardev","size":0,"stored":0,"mode":"0666",%s,"uid":0,"gid":0,"major":1,"minor":3}`,
	} {
		h := sample[i]
		h.ModTime = time.Unix(-1, 5)
		want = fmt.Sprintf(want, `"mtime":"1969-12-31T23:59:59.000000005Z","mtime_unix":-1`) + "\n"
		if got := string(AppendJSON(nil, &h)); got != want {
			t.Errorf("got  %swant %s", got, want)
		}
	}
}
