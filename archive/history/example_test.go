package history_test

import (
	"context"
	"fmt"
	"io/fs"
	"os"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/archive/stack"
)

func Example() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir) //nolint:errcheck // temporary
	identity, reach := must(age.GenerateX25519Identity()), history.Options{State: dir + "/state"}

	// Every night, with the public key alone:
	for _, text := range []string{"draft", "final"} {
		_ = os.WriteFile(dir+"/notes.txt", []byte(text), 0o644)
		must(history.Backup(ctx, dir+"/nights", []string{"notes.txt"}, history.BackupOptions{
			Options: reach, Add: disk.AddOptions{Dir: dir}, Recipients: []history.Recipient{identity.Recipient()},
		}))
	}
	for _, decision := range must(history.Prune(ctx, dir+"/nights", history.PruneOptions{Options: reach, Keep: history.Rules{Last: 1}})) {
		fmt.Println(decision.Fate)
	}

	// The folder stands for its newest night.
	var opening stack.OpenOptions
	opening.Keys.Identities = []age.Identity{identity}
	night := must(stack.Open(ctx, dir+"/nights", opening))
	defer night.Close() //nolint:errcheck // only read
	fmt.Println(string(must(fs.ReadFile(must(night.Reader(archive.ReaderOptions{})), "notes.txt"))))
	// Output:
	// removed
	// kept
	// final
}
