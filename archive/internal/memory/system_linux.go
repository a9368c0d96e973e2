package memory

import "os"

func systemAvailable() int64 { return linuxAvailable(os.DirFS("/")) }
