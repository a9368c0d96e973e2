package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// The heap sizes, in MiB, at which garbage is first collected. Below them a short command needs no collection at all.
const (
	frameHeap   = 64 // for commands that hold a few frames
	listingHeap = 24
)

// postponeCollection lets the heap reach so many MiB before garbage is first collected. From then on the heap stays close
// to what is live: that is mostly frame buffers, which cost nothing to scan.
func postponeCollection(mebibytes int) {
	const (
		percentPerMebibyte = 25 // the runtime first collects at 4 MiB for each 100 percent
		laterPercent       = 30
	)
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(mebibytes * percentPerMebibyte)
		runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, laterPercent)
	}
}
