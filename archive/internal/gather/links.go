package gather

import (
	"context"
	"strings"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// HardLinks returns the paths of an archive's hard links, in the order of the archive. It decodes no file.
func HardLinks(src *source.Source) (paths []string, err error) {
	x, err := index.Open(src)
	if err != nil {
		return nil, err
	}
	links := unpack.NewSelection(x)
	for it, err := range x.Items("") {
		if err != nil {
			return nil, err
		}
		if it.Type == format.TypeHardLink {
			links.Add(it)
		}
	}
	note := func(b *unpack.Batch) (unpack.Task, error) {
		for i := range b.Pieces {
			if p := &b.Pieces[i]; !p.Skip {
				paths, p.Skip = append(paths, strings.Clone(p.Path)), true
			}
		}
		return nil, nil
	}
	err = unpack.Run(context.Background(), src, unpack.Options{Selection: links, Plan: note}) // the source has its own context
	return paths, err
}
