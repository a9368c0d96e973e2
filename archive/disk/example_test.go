package disk_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing/fstest"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

// backUp stores paths in a new archive file, which appears only if all goes well.
func backUp(ctx context.Context, name string, paths []string, opts disk.AddOptions) (err error) {
	if opts.Output, err = disk.CreateOutput(name, disk.OutputOptions{}); err != nil {
		return err
	}
	defer opts.Output.Abort()
	w, err := archive.NewWriter(ctx, opts.Output, archive.WriterOptions{})
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := disk.Add(ctx, w, paths, opts); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return opts.Output.Commit()
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// This stores a project without its object files, and restores a part of it.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	must(err)
	defer func() { must(os.RemoveAll(dir)) }()
	must(os.CopyFS(dir, fstest.MapFS{"project/README": {}, "project/src/main.c": {}, "project/src/main.o": {}}))

	monitor := disk.Monitor{
		Entry:   func(h *archive.Header) { fmt.Println(" ", h.Path) },
		Problem: func(p disk.Problem) { fmt.Printf("problem: %q\n", p) },
	}
	name := filepath.Join(dir, "project.harc")
	fmt.Println("stored:")
	must(backUp(ctx, name, []string{"project"}, disk.AddOptions{Dir: dir, Exclude: []string{"*.o"}, Monitor: monitor}))

	f, err := os.Open(name)
	must(err)
	defer func() { must(f.Close()) }()
	sources, err := disk.NewSelection([]string{"**/*.c"}, nil)
	must(err)
	fmt.Println("restored:")
	must(disk.Extract(ctx, f, filepath.Join(dir, "copy"), disk.ExtractOptions{Selection: sources, Monitor: monitor}))
	// Output:
	// stored:
	//   project
	//   project/README
	//   project/src
	//   project/src/main.c
	// restored:
	//   project/src/main.c
}

// This stores only the small files of a directory.
func ExampleScan() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	must(err)
	defer func() { must(os.RemoveAll(dir)) }()
	must(os.CopyFS(dir, fstest.MapFS{"film.mp4": {Data: make([]byte, 5000)}, "notes.txt": {}}))

	paths, opts := []string{"."}, disk.AddOptions{Dir: dir}
	var small []string
	must(disk.Scan(ctx, paths, opts, func(f *disk.Found) error {
		if !f.PassedOver && f.Type == archive.TypeFile && f.Size < 1000 {
			small = append(small, f.Path)
		}
		return nil
	}))

	w, err := archive.NewWriter(ctx, io.Discard, archive.WriterOptions{})
	must(err)
	opts.Entry = func(h *archive.Header) { fmt.Println(h.Path) }
	must(disk.AddOnly(ctx, w, paths, small, opts))
	must(w.Close())
	// Output: notes.txt
}

func ExampleSelection() {
	s, err := disk.NewSelection([]string{"docs", "**/*.go", "missing"}, []string{"*_test.go"})
	must(err)
	for _, path := range []string{"cmd/main.go", "cmd/main_test.go", "docs/index.md", "go.mod"} {
		fmt.Println(path, s.Match(&archive.Header{Path: path}))
	}
	fmt.Println(s.Unmatched())
	// Output:
	// cmd/main.go true
	// cmd/main_test.go false
	// docs/index.md true
	// go.mod false
	// [missing]
}

func ExampleReadList() {
	names, err := disk.ReadList(strings.NewReader("\uFEFFnotes.txt\r\n\r\nmy photos\r\n"), false)
	must(err)
	fmt.Printf("%q\n", names)
	// Output: ["notes.txt" "my photos"]
}
