package memory

import (
	"errors"
	"os"
	"runtime/debug"
	"testing"

	"golang.org/x/sys/unix"
)

func TestResourceLimits(t *testing.T) {
	const room = 512 << 20
	for resource, key := range map[int]string{unix.RLIMIT_AS: "VmSize:", unix.RLIMIT_DATA: "VmData:"} {
		t.Run(key, func(t *testing.T) {
			var former unix.Rlimit
			used, known := field(readText(os.DirFS("/"), "/proc/self/status"), key)
			if err := unix.Getrlimit(resource, &former); err != nil || !known {
				t.Fatalf("use known: %v; %v", known, err)
			}
			if err := unix.Setrlimit(resource, &unix.Rlimit{Cur: uint64(used<<10 + room), Max: former.Max}); err != nil {
				t.Fatal(err)
			}
			available, half, double := systemAvailable(), Require(room/2, "half"), Require(2*room, "double")
			if err := unix.Setrlimit(resource, &former); err != nil {
				t.Fatal(err)
			}
			if available > room || available < room/2 || half != nil || !errors.Is(double, ErrShort) {
				t.Errorf("%d bytes are available; %v; %v", available, half, double)
			}
		})
	}
}

func TestRequireRefusesOnlyWhatCannotBeHad(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(32 << 20))
	if err := Require(64<<20, "more than GOMEMLIMIT"); err != nil {
		t.Error(err)
	}
	for _, size := range []int64{1 << 50, unlimited} {
		if err := Require(size, "too much"); !errors.Is(err, ErrShort) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}
