//go:build !(linux || darwin || freebsd || netbsd || windows)

package osfs

import (
	"io/fs"
	"os"
	"time"
)

func birthTime(*os.File, fs.FileInfo) (born time.Time, known bool) { return time.Time{}, false }
