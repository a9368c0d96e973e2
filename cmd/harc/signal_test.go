//go:build unix

package main

import (
	"bytes"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"
)

// largeArchive returns an archive of one file that fills many frames, and so any pipe.
func largeArchive(t *testing.T) []byte {
	data := make([]byte, 16<<20)
	if _, err := rand.NewChaCha8([32]byte{}).Read(data); err != nil {
		t.Fatal(err)
	}
	create := exec.Command("harc", "create", "--method", "store", "-", "-")
	create.Stdin = bytes.NewReader(data)
	archive, err := create.Output()
	if err != nil {
		t.Fatal(err)
	}
	return archive
}

func filesIn(t *testing.T, dir string) (names []string) {
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			names = append(names, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// endsBy sends a signal, and checks that it ends the command.
func endsBy(t *testing.T, command *exec.Cmd, sig syscall.Signal) {
	if err := command.Process.Signal(sig); err != nil {
		t.Fatal(err)
	}
	hung := time.AfterFunc(time.Minute, func() { _ = command.Process.Kill() })
	defer hung.Stop()
	err := command.Wait()
	if status := command.ProcessState.Sys().(syscall.WaitStatus); !status.Signaled() || status.Signal() != sig {
		t.Errorf("%v ended with %v, want signal %v", command.Args, err, sig)
	}
}

func TestSignalWhileWaitingForInput(t *testing.T) {
	// A handled signal reverts to its default in a child, where an ignored one, as in a background job, stays ignored.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGINT, syscall.SIGHUP)
	defer signal.Reset(syscall.SIGINT, syscall.SIGHUP)

	archive := largeArchive(t)
	for _, c := range []struct {
		sig  syscall.Signal
		args []string
	}{
		{syscall.SIGINT, []string{"create", "--force", "old", "-"}},
		{syscall.SIGTERM, []string{"create", "new", "-"}},
		{syscall.SIGTERM, []string{"extract", "-"}},
		{syscall.SIGHUP, []string{"convert", "--force", "-", "old"}},
		{syscall.SIGINT, []string{"repair", "-", "new"}},
	} {
		command := exec.Command("harc", c.args...)
		command.Dir = t.TempDir()
		command.Env = append(os.Environ(), "TMPDIR="+command.Dir)
		old := filepath.Join(command.Dir, "old")
		if err := os.WriteFile(old, []byte("precious"), 0o644); err != nil {
			t.Fatal(err)
		}
		stdin, err := command.StdinPipe()
		if err == nil {
			err = command.Start()
		}
		if err == nil { // when this returns, the command is well under way
			_, err = stdin.Write(archive[:len(archive)*3/4])
		}
		if err != nil {
			t.Fatal(c.args, err)
		}
		endsBy(t, command, c.sig)
		content, err := os.ReadFile(old)
		if left := filesIn(t, command.Dir); !slices.Equal(left, []string{"old"}) || string(content) != "precious" {
			t.Errorf("%v left %q, and %.20q in the old file (%v)", c.args, left, content, err)
		}
	}
}

func TestSignalWhileWaitingForOutput(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "a.harc"), largeArchive(t), 0o644); err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{{"create", "-", "a.harc"}, {"convert", "a.harc", "-"}, {"cat", "a.harc", defaultStdinName}} {
		command := exec.Command("harc", args...)
		command.Dir = dir
		stdout, err := command.StdoutPipe()
		if err == nil {
			err = command.Start()
		}
		if err == nil {
			_, err = stdout.Read(make([]byte, 1))
		}
		if err != nil {
			t.Fatal(args, err)
		}
		endsBy(t, command, syscall.SIGTERM)
	}
}
