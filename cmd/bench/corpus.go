package main

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// dataFile is one of the corpus's large files.
type dataFile struct {
	name string
	data []byte
}

func (s *setup) largeFiles() ([]dataFile, error) { return s.filesOf("big") }

func (s *setup) filesOf(folder string) ([]dataFile, error) {
	dir := filepath.Join(s.corpus, folder)
	entries, err := os.ReadDir(dir)
	if err != nil || len(entries) == 0 {
		return nil, cmp.Or(err, fmt.Errorf("%s has no files", dir))
	}
	files := make([]dataFile, len(entries))
	for i, e := range entries {
		files[i].name = e.Name()
		if files[i].data, err = os.ReadFile(filepath.Join(dir, e.Name())); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// corpusFile is a regular file, with its path from the folder that holds the input.
type corpusFile struct {
	path string
	size int
}

// regularFiles returns the files below root/name in order. It is an error if there are none.
func regularFiles(root, name string) (files []corpusFile, err error) {
	err = fs.WalkDir(os.DirFS(root), name, func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		size, err := fileSize(filepath.Join(root, path))
		files = append(files, corpusFile{path, size})
		return err
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s has no files", filepath.Join(root, name))
	}
	return files, err
}

// middleSmallFile returns the middle one of the files of 1 to 64 KiB below root/name, or "" if there is none.
func middleSmallFile(root, name string) (string, error) {
	files, err := regularFiles(root, name)
	small := slices.DeleteFunc(files, func(f corpusFile) bool { return f.size < 1<<10 || f.size > 64<<10 })
	if len(small) == 0 {
		return "", err
	}
	return small[len(small)/2].path, err
}

// sampleFiles returns every 200th file of the tree. Most frames hold more files than that.
func (s *setup) sampleFiles() (sample []string, err error) {
	files, err := regularFiles(s.corpus, "tree")
	for group := range slices.Chunk(files, 200) {
		sample = append(sample, group[0].path)
	}
	return sample, err
}

// contentSize returns the size of all files in one half of the corpus.
func (s *setup) contentSize(half string) (total int, err error) {
	files, err := regularFiles(s.corpus, half)
	for _, f := range files {
		total += f.size
	}
	return total, err
}

// copyInto copies a folder of the corpus into a workspace.
func (s *setup) copyInto(w workspace, name string) error {
	_, err := pipeline{"cp", "-a", filepath.Join(s.corpus, name), w.dir}.run("")
	return err
}
