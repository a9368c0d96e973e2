package edit_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
)

func ExampleDelete() {
	ctx := context.Background()
	var old, next bytes.Buffer
	w, _ := archive.NewWriter(ctx, &old, archive.WriterOptions{})
	for _, path := range []string{"notes.txt", "passwords.txt"} {
		_ = w.WriteHeader(&archive.Header{Path: path})
	}
	_ = w.Close()

	selection, _ := disk.NewSelection([]string{"pass*"}, nil)
	plan, err := edit.Delete(ctx, bytes.NewReader(old.Bytes()), selection)
	if err == nil {
		err = plan.Write(ctx, &next, plan.WriterOptions())
	}
	if err != nil {
		panic(err)
	}
	for path, action := range plan.Changes() {
		fmt.Println(action, path)
	}
	// Output: removed passwords.txt
}

// updateInPlace brings an archive file up to date with a directory, and replaces it in one step.
func updateInPlace(ctx context.Context, name, dir string) (*edit.Plan, error) {
	lock, err := edit.NewLock(name)
	if err != nil {
		return nil, err
	}
	defer lock.Release()
	old, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer old.Close() //nolint:errcheck // only read
	plan, err := edit.Update(ctx, old, []string{"."}, edit.UpdateOptions{AddOptions: disk.AddOptions{Dir: dir}, Delete: true, Archive: old})
	if err != nil || plan.IsEmpty() {
		return plan, err
	}
	out, err := disk.CreateOutput(name, disk.OutputOptions{Force: true, Successor: true})
	if err != nil {
		return nil, err
	}
	defer out.Abort()
	if err := plan.Write(ctx, out, plan.WriterOptions()); err != nil {
		return nil, err
	}
	// Windows does not replace a file that is open.
	if err := errors.Join(old.Close(), lock.Check()); err != nil {
		return nil, err
	}
	return plan, out.Commit()
}

func ExampleUpdate() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir) //nolint:errcheck // temporary
	var empty bytes.Buffer
	_ = must(archive.NewWriter(ctx, &empty, archive.WriterOptions{})).Close()
	_ = os.WriteFile(dir+"/backup.harc", empty.Bytes(), 0o644)
	_ = os.WriteFile(dir+"/notes.txt", []byte("new"), 0o644)

	for path, action := range must(updateInPlace(ctx, dir+"/backup.harc", dir)).Changes() {
		fmt.Println(action, path)
	}
	// Output: added notes.txt
}
