package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

func TestMain(m *testing.M) {
	// Under -race every process would otherwise sleep for a second before it exits.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		panic(err)
	}
	scryptWorkFactor = 10
	testscript.Main(m, map[string]func(){"harc": main})
}

// hasTool is the condition [tool:NAME] of scripts. In CI a missing tool is an error, and not a reason to leave out a test.
func hasTool(condition string) (bool, error) {
	name, ok := strings.CutPrefix(condition, "tool:")
	if !ok {
		return false, fmt.Errorf("unknown condition %q", condition)
	}
	_, err := exec.LookPath(name)
	if err != nil && os.Getenv("CI") != "" {
		return false, fmt.Errorf("CI must provide what this test needs: %w", err)
	}
	return err == nil, nil
}

// needTool returns the path of a program without which the test cannot run.
func needTool(t *testing.T, name string) string {
	t.Helper()
	if found, err := hasTool("tool:" + name); err != nil {
		t.Fatal(err)
	} else if !found {
		t.Skip("needs " + name)
	}
	return name
}

// needFUSE ends a test on a machine that cannot mount.
func needFUSE(t *testing.T) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("mounting is tested on Linux only")
	}
	needTool(t, "fusermount3")
	if _, err := os.Stat("/dev/fuse"); err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	}
}

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Condition:           hasTool,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "noise": noise, "wave": wave, "flip": flip, "truncate": truncate,
		},
	})
}

// exits CODE PROGRAM ARGS... runs a program that must end with exactly that code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = failure.ExitCode(), nil
	}
	ts.Check(err)
	if code != number(ts, args[0]) {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// noise FILE SIZE writes a file that does not compress.
func noise(ts *testscript.TestScript, _ bool, args []string) {
	data := make([]byte, number(ts, args[1]))
	_, err := rand.NewChaCha8([32]byte{byte(len(args[0]))}).Read(data)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o644))
}

// wave FILE SIZE writes 16-bit numbers, each of which differs from the one before by -8 to 7. An odd byte comes first.
func wave(ts *testscript.TestScript, _ bool, args []string) {
	size := number(ts, args[1])
	data, random, value := make([]byte, size%2, size), rand.NewPCG(uint64(size), 0), uint16(0)
	for len(data) < size {
		value += uint16(random.Uint64()%16) - 8
		data = binary.LittleEndian.AppendUint16(data, value)
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o644))
}

// flip FILE OFFSET SIZE inverts a range of bytes. A negative offset counts from the end.
func flip(ts *testscript.TestScript, _ bool, args []string) {
	data := []byte(ts.ReadFile(args[0]))
	damaged := data[(number(ts, args[1])+len(data))%len(data):][:number(ts, args[2])]
	for i := range damaged {
		damaged[i] ^= 0xff
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o644))
}

// truncate FILE SIZE cuts a file short.
func truncate(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.Truncate(ts.MkAbs(args[0]), int64(number(ts, args[1]))))
}

func number(ts *testscript.TestScript, s string) int {
	n, err := strconv.Atoi(s)
	ts.Check(err)
	return n
}

// TestExamples runs the examples of the help in order, in one directory, as a new user would.
func TestExamples(t *testing.T) {
	needTool(t, "bash")
	p := newProgram(newSession())
	var ofCommands, ofMount []cmdline.Example
	for _, c := range p.Commands {
		if len(c.Examples) == 0 {
			t.Errorf("%s has no example", c.Name)
		}
		switch c.Name {
		case "completion": // those need their own shells; see testdata/completion.txtar
		case "mount":
			ofMount = c.Examples
		default:
			ofCommands = append(ofCommands, c.Examples...)
		}
	}
	t.Run("program", func(t *testing.T) { runExamples(t, p.Examples) })
	t.Run("commands", func(t *testing.T) { runExamples(t, ofCommands) })
	t.Run("mount", func(t *testing.T) {
		needFUSE(t)
		runExamples(t, slices.Concat(p.Examples, ofMount)) // the program's examples make the archive
	})
}

// runExamples runs examples in order, in a new directory that has a small tree src.
func runExamples(t *testing.T, examples []cmdline.Example) {
	script := []string{"mkdir src; echo 'package main' >src/main.go; echo object >src/main.o; echo 1234 >weights.bin"}
	for _, e := range examples {
		script = append(script, e.Line)
	}
	shell := exec.Command("bash", "-exo", "pipefail", "-c", strings.Join(script, "\n"))
	shell.Dir = t.TempDir()
	if out, err := shell.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

// TestTheCoreLinksNoExtras guards programs that only read and write archives: they get no network, FUSE or age code,
// and nothing that links the C library when cgo is on.
func TestTheCoreLinksNoExtras(t *testing.T) {
	list := exec.Command(needTool(t, "go"), "list", "-deps", "../../format", "../../codec", "../../archive")
	list.Env = append(os.Environ(), "CGO_ENABLED=1")
	out, err := list.Output()
	packages := strings.Fields(string(out))
	if err != nil || !slices.Contains(packages, "runtime") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for _, name := range packages {
		for _, banned := range []string{"net", "runtime/cgo", "github.com/hanwen/go-fuse", "filippo.io/age"} {
			if name == banned || strings.HasPrefix(name, banned+"/") {
				t.Errorf("format, codec or archive depends on %s", name)
			}
		}
	}
}

func TestVersionFallsBack(t *testing.T) {
	for recorded, want := range map[string]string{"v1.2.3": "v1.2.3", "(devel)": release, "": release} {
		if got := version(&debug.BuildInfo{Main: debug.Module{Version: recorded}}, true); got != want {
			t.Errorf("%q gives %s, want %s", recorded, got, want)
		}
	}
	if got := version(nil, false); got != release {
		t.Errorf("no build information gives %s", got)
	}
}
