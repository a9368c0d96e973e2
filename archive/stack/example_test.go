package stack_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/remote"
	"github.com/harc-format/harc/archive/stack"
)

func pack(ctx context.Context, name string, recipient age.Recipient, paths ...string) error {
	key, err := envelope.NewKey(recipient)
	if err != nil {
		return err
	}
	w, err := stack.Create(ctx, name, stack.CreateOptions{Key: key, Writer: archive.WriterOptions{Parity: 5}})
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := w.Add(paths, disk.AddOptions{}); err != nil {
		return err
	}
	return w.Commit()
}

func unpack(ctx context.Context, name string, identity age.Identity, dir string) error {
	a, err := stack.Open(ctx, name, stack.OpenOptions{
		Schemes: []place.Scheme{remote.Scheme(remote.Options{})}, // so that name may be a URL
		Keys:    envelope.Options{Identities: []age.Identity{identity}},
	})
	if err != nil {
		return err
	}
	defer a.Close() //nolint:errcheck // it is only read
	return a.Extract(dir, disk.ExtractOptions{})
}

func refresh(ctx context.Context, name string, identity age.Identity, paths ...string) error {
	_, err := stack.Change(ctx, name, stack.Update(paths, edit.UpdateOptions{Delete: true}), stack.ChangeOptions{
		Open: stack.OpenOptions{Keys: envelope.Options{Identities: []age.Identity{identity}}},
	})
	return err
}

// This makes an encrypted archive with parity, adds a file to it, and unpacks it.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is an example
	ctx, name := context.Background(), dir+"/backup.harc"

	fmt.Println(pack(ctx, name, identity.Recipient(), "open.go"))
	fmt.Println(refresh(ctx, name, identity, "create.go"))
	fmt.Println(unpack(ctx, name, identity, dir+"/copy"))
	fmt.Println(fs.Glob(os.DirFS(dir), "copy/*"))

	if problems, ok := errors.AsType[*stack.ProblemsError](unpack(ctx, name, identity, dir+"/copy")); ok {
		fmt.Println(problems.Count, "files are in the way:", errors.Is(problems, disk.ErrExists))
	}
	// Output:
	// <nil>
	// <nil>
	// <nil>
	// [copy/create.go copy/open.go] <nil>
	// 2 files are in the way: true
}

func TestTheManualShowsTheseExamples(t *testing.T) {
	read := func(name string) string {
		return strings.NewReplacer("\r", "", " //nolint:errcheck // it is only read", "").Replace(string(must(os.ReadFile(name))))
	}
	blocks := strings.Split(read("../../docs/library.md"), "```go\n")
	for _, block := range blocks[1:4] {
		if code, _, _ := strings.Cut(block, "```"); !strings.Contains(read("example_test.go"), code) {
			t.Errorf("docs/library.md has code that is not compiled here:\n%s", code)
		}
	}
}
