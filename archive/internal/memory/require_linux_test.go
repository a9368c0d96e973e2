package memory

import (
	"errors"
	"os"
	"runtime/debug"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive/internal/testenv"
)

func TestResourceLimits(t *testing.T) {
	if !testenv.OwnProcess(t) {
		return
	}
	const room = 512 << 20
	for resource, key := range map[int]string{unix.RLIMIT_AS: "VmSize:", unix.RLIMIT_DATA: "VmData:"} {
		t.Run(key, func(t *testing.T) {
			used, known := field(readText(os.DirFS("/"), "/proc/self/status"), key)
			if !known {
				t.Fatal("the use is not known")
			}
			testenv.Limit(t, resource, uint64(used<<10+room))
			available, half, double := systemAvailable(), Require(room/2, "half"), Require(2*room, "double")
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
