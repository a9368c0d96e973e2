package main

import (
	"cmp"
	"errors"
	"math"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"syscall"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/mount"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/console"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
)

var (
	backgroundFlag = cmdline.Flag{Name: "background", Help: "return once the mount is ready or has failed, and serve it from another process"}
	allowOtherFlag = cmdline.Flag{Name: "allow-other", Help: "let other users see into the mount, as far as the modes allow"}
	cacheFlag      = cmdline.Flag{Name: "cache", Value: "SIZE",
		Help: "keep at most SIZE of decoded data in memory, such as 32M or 1G (default 96M)"}
)

func mountCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "mount",
		Summary: "show an archive as a read-only directory",
		Details: `DIR, which must exist, shows the tree that extract would make, and files are decoded as they are read.
			The mount lasts until a signal arrives, or until DIR is unmounted with
			'fusermount3 -u DIR' or 'umount DIR'. It needs FUSE, on Linux, macOS or FreeBSD.

			A file that is damaged, or cannot be fetched, gives programs an I/O error and is named once.
			The others stay readable. With -a, a tar or zip archive is first converted to a temporary file.`,
		Operands: []cmdline.Operand{archiveOperand, {Name: cmdline.DirValue}},
		Flags:    slices.Concat([]cmdline.Flag{backgroundFlag, allowOtherFlag, cacheFlag}, foreignFlags, readingFlags),
		Examples: []cmdline.Example{
			{What: "Mount, and go on once it is there", Line: "mkdir mnt; harc mount --background src.harc mnt"},
			{What: "Search it without unpacking it", Line: "grep -r package mnt"},
			{What: "Unmount it", Line: "fusermount3 -u mnt"},
		},
		Run: s.action(s.mount),
	}
}

func (s *session) mount() error {
	cacheSize, err := s.cacheSize()
	if err != nil {
		return err
	}
	background := s.args.Has(backgroundFlag)
	if background && !isInBackground() {
		return s.startInBackground()
	}
	keys, err := s.readKeys(s.operands[0])
	if err != nil {
		return err
	}
	in, err := s.openAsHarc(s.operands[0], keys)
	if err != nil {
		return err
	}
	defer in.close()
	if err := in.MakeSeekable(); err != nil {
		return in.wrap(err)
	}
	signal.Ignore(syscall.SIGPIPE) // a closed standard error must not end the mount
	s.cleanUpOnSignal()

	dir := s.operands[1]
	server, err := mount.Mount(s.ctx, in.Source(), in.Source().Size(), dir, mount.Options{
		Name: in.name, CacheSize: cacheSize, Jobs: s.jobs, AllowOther: s.args.Has(allowOtherFlag), Local: !isURL(in.path),
		Problem: func(path string, err error) { s.mountProblem(in, path, err) },
	})
	if err != nil {
		return adviseOnMount(in.wrap(err))
	}
	s.limitMountMemory(in, cacheSize)
	if s.jobs == 0 {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spareProcessors)
	}
	if s.interactive || s.verbose {
		ending := "Ctrl-C"
		if background {
			ending = "'fusermount3 -u DIR' or 'umount DIR'"
		}
		s.console.Line("Mounted " + escape.Text(in.name) + " on " + escape.Text(dir) + "; " + ending + " unmounts it")
	}
	if background {
		if err := detach(); err != nil {
			return errors.Join(err, server.Unmount())
		}
	}
	if err = server.Wait(); err != nil {
		// Only a signal makes the command unmount, and after one the session reports nothing more.
		console.New(os.Stderr).Line("harc: " + err.Error())
	} else if s.status.Load() == exitBadArchive {
		s.hint(verifyHint)
	}
	return err
}

const (
	// These are the defaults of the packages mount and remote.
	defaultMountCache, defaultDownloadCache = 96 << 20, 160 << 20
	// spareProcessors is added to GOMAXPROCS for the threads that wait for the kernel's requests. Without it the runtime
	// takes a processor away from each as soon as it waits, which costs several thread switches a request.
	spareProcessors = 4
)

// limitMountMemory sets the runtime's memory limit to the size of the caches plus what the work needs.
// A limit that the user has set stays.
func (s *session) limitMountMemory(in *input, cacheSize int64) {
	const base, perCore = 16 << 20, 8 << 20
	cacheSize = min(cacheSize, math.MaxInt64/2)
	limit := cmp.Or(cacheSize, defaultMountCache) + base + perCore*int64(s.cores())
	if in.info == nil {
		limit += cmp.Or(cacheSize/4, defaultDownloadCache) // as remoteOptions sets it
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit)
	}
}

// cacheSize returns the value of --cache, or 0 if there is none.
func (s *session) cacheSize() (int64, error) {
	if !s.args.Has(cacheFlag) {
		return 0, nil
	}
	size, err := s.args.Size(cacheFlag)
	return max(size, 1), err
}

// mountProblem reports why a program could not use an entry, or a part of the archive if path is empty.
func (s *session) mountProblem(in *input, path string, err error) {
	err = adviseOnNetwork(in.Explain(err))
	p := disk.Problem{Path: cmp.Or(path, in.name), Severity: disk.Refused, Err: err}
	if _, fromSystem := errors.AsType[syscall.Errno](err); errors.Is(err, errors.ErrUnsupported) && !fromSystem {
		p.Severity = disk.Incomplete
	} else if isBadArchive(err) {
		p.Severity = disk.Damaged
	}
	s.problem(p)
}

// adviseOnMount adds advice to an error from mounting.
func adviseOnMount(err error) error {
	const otherWays = "'harc cat' and 'harc extract' need no FUSE"
	switch unavailable := errors.Is(err, mount.ErrUnavailable); {
	case unavailable && runtime.GOOS == "linux":
		return hinted{err, "install the package fuse3 and run 'modprobe fuse', or give a container /dev/fuse; " + otherWays}
	case unavailable:
		return hinted{err, otherWays}
	case errors.Is(err, mount.ErrMounted):
		return hinted{err, "choose another directory, or unmount this one with 'fusermount3 -u DIR'"}
	case errors.Is(err, syscall.ENOTCONN):
		return hinted{err, "an earlier mount there was killed; remove it with 'fusermount3 -u DIR'"}
	case errors.Is(err, syscall.ENOTDIR):
		return hinted{err, "name the archive first, and then a directory"}
	case errors.Is(err, syscall.ENOENT):
		return hinted{err, "make the directory first"}
	}
	return err
}
