package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// benchForeign compares harc -a with the tools whose formats it reads. Both read the archive that the peer makes.
func benchForeign(s *setup) error {
	harc := archiver{"harc -a", [...]string{
		extract: "$harc extract -a -C $out $archive", list: "$harc list -a $archive", cat: "$harc cat -a $archive $member",
	}}
	for _, peer := range []archiver{
		{"tar -z", [...]string{"tar -czf $archive $input", "tar -xzf $archive -C $out", "", "tar -tzf $archive", "tar -xzOf $archive $member"}},
		{"tar --zstd", [...]string{
			"tar --zstd -cf $archive $input", "tar --zstd -xf $archive -C $out", "", "tar --zstd -tf $archive", "tar --zstd -xOf $archive $member",
		}},
		{"zip, unzip", [...]string{"zip -qry $archive $input", "unzip -q $archive -d $out", "", "unzip -Z1 $archive", "unzip -p $archive $member"}},
	} {
		if err := s.inWorkspace(s.tmpfs, func(w workspace) error { return s.raceOnOneArchive(w, peer, harc) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *setup) raceOnOneArchive(w workspace, tools ...archiver) error {
	if err := s.copyInto(w, "tree"); err != nil {
		return err
	}
	member, err := middleSmallFile(w.dir, "tree")
	if err != nil {
		return err
	}
	w.places["input"], w.places["member"], w.places["archive"] = "tree", member, filepath.Join(w.dir, "archive.0")
	if _, err := w.expand(tools[0].commands[create]).run(w.dir); err != nil {
		return err
	}
	outcomes := make([]outcome, len(tools))
	for _, action := range []int{extract, list, cat} {
		for range s.rounds {
			for i, tool := range tools {
				if err := s.measure(w, tool, action, false, &outcomes[i]); err != nil {
					return err
				}
			}
		}
	}
	startTable("Other formats, tree, "+tools[0].name, "Tool", "extract", "list", "cat")
	for i, o := range outcomes {
		printRow(tools[i].name, o.cell(extract, &outcomes[0]), o.cell(list, &outcomes[0]), o.cell(cat, &outcomes[0]))
	}
	return nil
}

// benchOrder reads an archive that is not in path order: two copies of the tree and a third of hard links, each shuffled.
func benchOrder(s *setup) error {
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		w.places["archive"] = filepath.Join(w.dir, "shuffled.harc")
		startTable("Any order", "Archive", "verify", "cat", "convert to zip, stored", "convert to zip")
		w.places["tree"] = filepath.Join(s.corpus, "tree")
		for _, step := range []struct {
			name    string
			prepare []string
		}{
			{"shuffled", []string{"mkdir all", "cp -a $tree all/a", "cp -a all/a all/b"}},
			{"with a hard link to each file of a copy", []string{"cp -al all/b all/c"}},
		} {
			if err := w.runAll(step.prepare...); err != nil {
				return err
			}
			if err := w.packShuffled("all"); err != nil {
				return err
			}
			if err := s.printOrderRow(w, step.name); err != nil {
				return err
			}
		}
		return w.printMountOrder()
	})
}

// printMountOrder reads the first files of the shuffled archive through a mount, in path order.
func (w workspace) printMountOrder() error {
	const files = 2000
	err := w.runAll("mkdir mnt", "find all/a -type f -fprint0 found", "sort -z -o sorted found",
		fmt.Sprintf("split -t \\0 -l %d -d sorted part", files))
	if err != nil {
		return err
	}
	startTable("Any order, through a mount", "--cache", "For each file")
	for _, cache := range []string{"96M", "600M"} {
		if err := w.runAll("$harc mount --background --cache " + cache + " $archive mnt"); err != nil {
			return err
		}
		took, err := w.expand("tar -C mnt -cf - --null -T part00 | wc -c").run(w.dir)
		if err := errors.Join(err, w.runAll("fusermount3 -u mnt")); err != nil {
			return err
		}
		printRow(cache, fmt.Sprintf("%.2f ms", took.Seconds()*1000/files))
	}
	return nil
}

func (w workspace) runAll(lines ...string) error {
	for _, line := range lines {
		if _, err := w.expand(line).run(w.dir); err != nil {
			return err
		}
	}
	return nil
}

// packShuffled converts a tar archive that has the files below root in random order.
func (w workspace) packShuffled(root string) error {
	var names []string
	err := filepath.WalkDir(filepath.Join(w.dir, root), func(path string, _ os.DirEntry, err error) error {
		names = append(names, strings.TrimPrefix(path, w.dir+"/"))
		return err
	})
	if err != nil {
		return err
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	if err := os.WriteFile(filepath.Join(w.dir, "names"), []byte(strings.Join(names, "\x00")), 0o666); err != nil {
		return err
	}
	return w.runAll("tar -cf - --null --no-recursion -T names | $harc convert -q --force - $archive")
}

func (s *setup) printOrderRow(w workspace, name string) error {
	lines := []string{
		"$harc verify $archive", "$harc cat $archive all", "$harc convert -q --to zip --method store $archive -", "$harc convert -q --to zip $archive -",
	}
	took, err := medianTimes(s.rounds, len(lines), func(i int) (time.Duration, error) { return w.expand(lines[i]).run(w.dir) })
	if err != nil {
		return err
	}
	row := []string{name}
	for _, t := range took {
		row = append(row, fmt.Sprintf("%s (%.2f)", seconds(t), t/took[0]))
	}
	printRow(row...)
	return nil
}
