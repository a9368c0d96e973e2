package main

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// mountTest is a directory with a tree src, its archive src.harc, and an empty directory mnt.
type mountTest struct {
	*testing.T
	dir string
}

func newMountTest(t *testing.T) mountTest {
	needFUSE(t)
	m := mountTest{t, t.TempDir()}
	m.shell(`mkdir -p mnt src/sub; seq 100000 >src/numbers; ln src/numbers src/sub/same; ln -s numbers src/link
		cp /bin/sh src/sh; harc create src.harc src`)
	return m
}

func (m mountTest) shell(script string) {
	m.Helper()
	command := exec.Command("sh", "-exc", script)
	command.Dir = m.dir
	if output, err := command.CombinedOutput(); err != nil {
		m.Fatalf("%v\n%s", err, output)
	}
}

func (m mountTest) isMounted() bool {
	table, err := os.ReadFile("/proc/self/mounts")
	if err != nil {
		m.Fatal(err)
	}
	return bytes.Contains(table, []byte(" "+m.dir+"/mnt "))
}

// start runs a line that mounts on mnt, and returns once it has. Its messages go to the file log.
func (m mountTest) start(line string) *exec.Cmd {
	m.Helper()
	command := exec.Command("sh", "-c", line+" 2>log")
	command.Dir = m.dir
	if err := command.Start(); err != nil {
		m.Fatal(err)
	}
	m.Cleanup(func() {
		if m.isMounted() {
			m.shell("fusermount3 -uz mnt")
		}
		_ = command.Process.Kill() // it has mostly ended
	})
	for deadline := time.Now().Add(time.Minute); !m.isMounted(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			m.Fatalf("%s: not mounted: %s", line, m.log())
		}
	}
	return command
}

func (m mountTest) log() string {
	text, _ := os.ReadFile(filepath.Join(m.dir, "log")) // a missing one fails the caller's check
	return string(text)
}

// stop unmounts from outside, and checks the command's exit code.
func (m mountTest) stop(command *exec.Cmd, code int) {
	m.Helper()
	m.shell("fusermount3 -uz mnt")
	if err := command.Wait(); command.ProcessState.ExitCode() != code {
		m.Errorf("%v, want exit code %d: %s", err, code, m.log())
	}
}

func TestMountServesTools(t *testing.T) {
	needTool(t, "git")
	needTool(t, "rsync")
	m := newMountTest(t)
	m.shell(`git -C src init -q; git -C src add .; git -C src -c user.name=n -c user.email=n@example.com commit -qm first
		harc create --force src.harc src`)
	command := m.start("exec harc mount src.harc mnt")
	m.shell(`diff -r src mnt/src; test -z "$(rsync -aHXcni mnt/src/ src/)"; test "$(mnt/src/sh -c 'echo runs')" = runs
		git -C mnt/src fsck; changes=$(git -C mnt/src status --porcelain); test -z "$changes"
		LC_ALL=C touch mnt/new 2>&1 | grep Read-only`)
	if m.stop(command, exitOK); m.log() != "" {
		t.Errorf("messages: %s", m.log())
	}
}

func TestMountTakesEverySource(t *testing.T) {
	m := newMountTest(t)
	server := httptest.NewServer(http.FileServer(http.Dir(m.dir)))
	defer server.Close()
	m.shell(`harc keygen key >recipient; harc create --dedup --parity 5 --recipient "$(cat recipient)" secret.harc src`)
	for _, line := range []string{
		"cat src.harc | harc mount --cache 1M - mnt",
		"cat secret.harc | harc mount --identity key - mnt",
		"harc mount --identity key '" + server.URL + "/secret.harc?signature=hidden' mnt",
	} {
		command := m.start(line)
		m.shell(`diff -r src mnt/src; test "$(grep -c signature=hidden /proc/self/mounts)" = 0`)
		m.stop(command, exitOK)
	}
}

func TestMountEndsOnASignalWhileInUse(t *testing.T) {
	m := newMountTest(t)
	command := m.start("exec harc mount src.harc mnt")
	inUse, err := os.Open(filepath.Join(m.dir, "mnt/src/numbers"))
	if err != nil {
		t.Fatal(err)
	}
	defer inUse.Close() //nolint:errcheck // its file system is gone by then
	if endsBy(t, command, syscall.SIGTERM); m.isMounted() || m.log() != "" {
		t.Errorf("mounted: %v; messages: %s", m.isMounted(), m.log())
	}
}

func TestMountNamesDamageOnce(t *testing.T) {
	m := newMountTest(t)
	m.shell(`mkdir bad; head -c 100000 /dev/urandom >"bad/$(printf 'a\033b')"; harc create bad.harc bad
		printf 'some damage' | dd of=bad.harc bs=1 seek=50000 conv=notrunc`)
	command := m.start("exec harc mount bad.harc mnt")
	m.shell("for i in 1 2; do LC_ALL=C cat mnt/bad/* 2>&1 | grep Input/output; done")
	m.stop(command, exitBadArchive)
	if log := m.log(); strings.Count(log, "harc: bad/a") != 1 || !strings.Contains(log, "damaged") || strings.Contains(log, "\x1b") {
		t.Errorf("messages: %q", log)
	}
}

func TestMountCallsNoOutageDamage(t *testing.T) {
	m := newMountTest(t)
	m.shell("head -c 3000000 /dev/urandom >src/noise; harc create --force src.harc src")
	var down atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		http.ServeFile(w, r, filepath.Join(m.dir, "src.harc"))
	}))
	defer server.Close()
	command := m.start("exec harc mount --http-retries 0 " + server.URL + "/src.harc mnt")
	down.Store(true)
	m.shell("LC_ALL=C cat mnt/src/noise 2>&1 | grep Input/output")
	down.Store(false)
	// The source remembers a failure for a moment.
	m.shell("for i in $(seq 300); do cmp src/noise mnt/src/noise && break; sleep 0.1; done; diff -r src mnt/src")
	m.stop(command, exitFailed)
	if log := m.log(); strings.Count(log, "src/noise") != 1 || strings.Contains(log, "damage") {
		t.Errorf("messages: %q", log)
	}
}

func TestMountInTheBackground(t *testing.T) {
	m := newMountTest(t)
	t.Cleanup(func() { m.shell("fusermount3 -quz mnt || true") })
	m.shell(`messages=$(cat src.harc | harc mount --background - mnt 2>&1); test -z "$messages"; diff -r src mnt/src
		harc mount --background src.harc mnt 2>log || test $? = 4; grep 'already mounted' log
		fusermount3 -u mnt; test -z "$(ls mnt)"
		harc mount --background src/numbers mnt 2>log || test $? = 3; grep 'not a harc archive' log
		harc mount --background - mnt <src.harc; diff -r src mnt/src`)
}

func TestMountForOtherUsers(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("other users need a line in /etc/fuse.conf")
	}
	m := newMountTest(t)
	command := m.start("exec harc mount --allow-other src.harc mnt")
	m.shell(`grep " $PWD/mnt .*default_permissions.*allow_other" /proc/self/mounts`)
	m.stop(command, exitOK)
}

func TestMountOfAnotherFormat(t *testing.T) {
	m := newMountTest(t)
	m.shell("harc convert src.harc src.tar.zst")
	command := m.start("exec harc mount -a src.tar.zst mnt")
	m.shell("diff -r src mnt/src")
	m.stop(command, exitOK)
}
