package osfs

import (
	"io/fs"
	"os"
	"syscall"
	"time"
)

func birthTime(_ *os.File, info fs.FileInfo) (born time.Time, known bool) {
	born = time.Unix(0, info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds())
	return born, born.Unix() > 0
}
