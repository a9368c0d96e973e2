package memory

import (
	"os"

	"golang.org/x/sys/unix"
)

func systemAvailable() int64 {
	return min(linuxAvailable(os.DirFS("/")), roomBelow(unix.RLIMIT_AS, "VmSize:"), roomBelow(unix.RLIMIT_DATA, "VmData:"))
}

// roomBelow returns what a resource limit leaves, given the key under which /proc/self/status shows its use.
func roomBelow(resource int, key string) int64 {
	var limit unix.Rlimit
	if err := unix.Getrlimit(resource, &limit); err != nil || limit.Cur >= unlimited {
		return unlimited
	}
	kibibytes, _ := field(readText(os.DirFS("/"), "/proc/self/status"), key)
	return max(int64(limit.Cur)-kibibytes<<10, 0) / arenaSize * arenaSize
}

// backingStore returns the memory and swap space that are left. Linux maps more than that, and ends the process that uses it.
func backingStore() int64 {
	root := os.DirFS("/")
	kibibytes, _ := field(readText(root, "/proc/meminfo"), "SwapFree:")
	swap := kibibytes << 10
	return min(linuxAvailable(root), unlimited-swap) + swap
}
