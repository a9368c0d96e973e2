package convert_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/memory"
	"github.com/harc-format/harc/archive/internal/testenv"
)

func TestAWindowThatMemoryCannotHoldIsNotDamage(t *testing.T) {
	if strconv.IntSize == 32 {
		t.Skip("a 32-bit program refuses such windows anyway")
	}
	if !testenv.OwnProcess(t) {
		return
	}
	sealed := func(b string) []byte {
		return binary.LittleEndian.AppendUint32([]byte(b), crc32.ChecksumIEEE([]byte(b)))
	}
	lzma := makeZip(t, zipMember{name: "a", method: 14, content: "1", packed: "\x09\x14\x05\x00\x5d\x00\x00\x00\x40"})
	sources := map[string][]byte{ // each asks for 1 GiB
		"zstd": []byte("\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00a"),
		"xz":   slices.Concat([]byte("\xfd7zXZ\x00"), sealed("\x00\x01"), sealed("\x02\x00\x21\x01\x24\x00\x00\x00"), make([]byte, 40)),
		"LZMA": patched(lzma, bytes.Index(lzma, []byte("PK\x01\x02"))+24, "\x00\x00\x00\x40"),
	}
	sizes, err := os.ReadFile("/proc/self/statm")
	must(t, err)
	var pages uint64
	_, err = fmt.Sscan(string(sizes), &pages)
	must(t, err)
	testenv.Limit(t, unix.RLIMIT_AS, pages*uint64(os.Getpagesize())+768<<20)
	for name, source := range sources {
		if _, err := convertTo(t, io.Discard, bytes.NewReader(source)); !errors.Is(err, memory.ErrShort) || errors.Is(err, archive.ErrDamaged) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
