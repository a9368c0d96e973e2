package mount_test

import (
	"context"
	"log"
	"os"
	"os/exec"

	"github.com/harc-format/harc/archive/mount"
)

// This searches an archive with grep, without unpacking it.
func ExampleMount() {
	file, err := os.Open("src.harc")
	if err != nil {
		log.Fatal(err)
	}
	info, err := file.Stat()
	if err != nil {
		log.Fatal(err)
	}
	server, err := mount.Mount(context.Background(), file, info.Size(), "mnt", mount.Options{
		Name:    file.Name(),
		Problem: func(path string, err error) { log.Printf("%q: %v", path, err) },
	})
	if err != nil {
		log.Fatal(err)
	}
	grep := exec.Command("grep", "-r", "TODO", "mnt")
	grep.Stdout = os.Stdout
	if err := grep.Run(); err != nil {
		log.Print(err)
	}
	if err := server.Unmount(); err != nil {
		log.Fatal(err)
	}
}
