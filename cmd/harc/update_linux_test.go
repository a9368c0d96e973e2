package main

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// updateScene makes an archive of a small tree, and changes one file. It returns a function that runs a shell line there.
func updateScene(t *testing.T) (dir string, run func(line string) (output string, code int)) {
	dir = t.TempDir()
	run = func(line string) (string, int) {
		shell := exec.Command(needTool(t, "bash"), "-c", line)
		shell.Dir = dir
		output, err := shell.CombinedOutput()
		if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
			t.Fatal(err)
		}
		return string(output), shell.ProcessState.ExitCode()
	}
	if output, code := run(`mkdir -p src/sub && echo 1 >src/unchanged && echo 2 >src/sub/kept && head -c 9000000 /dev/urandom >src/large &&
		harc create a.harc src && cp a.harc before.harc && head -c 9000001 /dev/urandom >src/large`); code != 0 {
		t.Fatal(output)
	}
	return dir, run
}

func TestUpdateOpensNoUnchangedFile(t *testing.T) {
	_, run := updateScene(t)
	output, code := run(needTool(t, "strace") + " -f -e trace=open,openat,openat2 harc update a.harc src")
	if code != 0 || !strings.Contains(output, `"large"`) || strings.Contains(output, "unchanged") || strings.Contains(output, "kept") {
		t.Error(output)
	}
}

func TestUpdateLosesNothing(t *testing.T) {
	strace := needTool(t, "strace") + " -f -qq -o /dev/null "
	// strace counts the reads of each thread apart, so the file must be long enough for one of them to reach the count.
	const grow = "head -c 40000000 /dev/zero >>src/large; "
	for name, test := range map[string]struct {
		line string
		code int
	}{
		"a full disk":               {"trap '' XFSZ; ulimit -f 1000; harc update a.harc src", exitFailed},
		"a kill":                    {strace + "-e trace=fsync -e inject=fsync:signal=KILL harc update a.harc src; exit 9", 9},
		"another update":            {"flock a.harc harc update a.harc src", exitFailed},
		"a file that cannot open":   {strace + "-P large -e inject=openat:error=EACCES harc update --delete a.harc src", exitIncomplete},
		"an unreadable directory":   {strace + "-P src/sub -e inject=getdents64:error=EIO harc update --delete a.harc src/sub", exitIncomplete},
		"a file that fails halfway": {grow + strace + "-P src/large -e inject=read:error=EIO:when=20+ harc update -j 1 a.harc src", exitIncomplete},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, run := updateScene(t)
			output, code := run(test.line)
			before, beforeErr := os.ReadFile(filepath.Join(dir, "before.harc"))
			after, afterErr := os.ReadFile(filepath.Join(dir, "a.harc"))
			if err := errors.Join(beforeErr, afterErr); code != test.code || err != nil || !bytes.Equal(before, after) {
				t.Errorf("exit code %d, %d bytes became %d, %v\n%s", code, len(before), len(after), err, output)
			}
		})
	}
}

// With an ACL, the mode's bits for the group are its mask. Keeping only the mode would let the owning group read.
func TestUpdateKeepsWhoMayRead(t *testing.T) {
	_, run := updateScene(t)
	if output, code := run("chmod 600 a.harc && " + needTool(t, "setfacl") + " -m u:4321:r a.harc"); code != 0 {
		t.Skip("the file system has no ACLs: " + output)
	}
	if output, code := run("getfacl a.harc >before && harc update a.harc src && getfacl a.harc | diff before -"); code != 0 {
		t.Error(output)
	}
}

func TestAReplacementDoesNotInheritTheFoldersACL(t *testing.T) {
	_, run := updateScene(t)
	if output, code := run("chmod 640 a.harc && " + needTool(t, "setfacl") + " -d -m u:4321:r ."); code != 0 {
		t.Skip("the file system has no ACLs: " + output)
	}
	for _, command := range []string{"update a.harc src", "create --force a.harc src/sub"} {
		if output, code := run("getfacl a.harc >before && harc " + command + " && getfacl a.harc | diff before -"); code != 0 {
			t.Error(command, output)
		}
	}
}

// Linux's SMB client answers a rename over an open file by deleting that file, and may then fail.
func TestTheOldArchiveIsClosedAtTheRename(t *testing.T) {
	_, run := updateScene(t)
	output, code := run(needTool(t, "strace") + " -f -y -e trace=/^open,close,/^rename harc update a.harc src")
	before, _, renamed := strings.Cut(output, "rename")
	var open int
	for line := range strings.Lines(before) {
		if strings.Contains(line, "/a.harc>") && strings.Contains(line, "close(") {
			open--
		} else if strings.Contains(line, "/a.harc>") {
			open++
		}
	}
	if code != 0 || !renamed || open != 0 || !strings.Contains(before, "/a.harc>") {
		t.Errorf("%d descriptors are open at the rename\n%s", open, output)
	}
}

func TestAFailedRenameKeepsOneArchive(t *testing.T) {
	failing := needTool(t, "strace") + " -f -qq -o /dev/null -e trace=/^rename,/^link -e inject=/^rename,/^link:error=EACCES harc "
	_, run := updateScene(t)
	if output, code := run(failing + "update a.harc src; [ $? = 4 ] && cmp a.harc before.harc && ! ls .harc-*"); code != 0 {
		t.Errorf("with the old archive still there: %s", output)
	}
	// The pipe holds less than the input, so the archive is removed while the command is under way.
	output, code := run("(cat src/large; rm a.harc) | " + failing + "create --force a.harc -; [ $? = 4 ] && harc verify -q .harc-*.tmp")
	if code != 0 || !strings.Contains(output, "kept beside it as .harc-") {
		t.Errorf("with the old archive gone: %s", output)
	}
}

func TestTheReportStaysOutOfTheArchive(t *testing.T) {
	_, run := updateScene(t)
	if output, code := run("harc update -o /dev/stdout a.harc src | harc verify -q -"); code != 0 || !strings.Contains(output, "replaced src/large") {
		t.Error(output)
	}
}
