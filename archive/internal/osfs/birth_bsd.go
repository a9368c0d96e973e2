//go:build darwin || freebsd || netbsd

package osfs

import (
	"io/fs"
	"os"
	"syscall"
	"time"
)

func birthTime(_ *os.File, info fs.FileInfo) (born time.Time, known bool) {
	born = time.Unix(info.Sys().(*syscall.Stat_t).Birthtimespec.Unix())
	return born, born.Unix() > 0
}
