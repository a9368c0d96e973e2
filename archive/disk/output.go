package disk

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/term"

	"github.com/harc-format/harc/archive/disk/internal/restore"
	"github.com/harc-format/harc/archive/internal/osfs"
)

var (
	// ErrExists means that a file is in the way, and permission to overwrite it was not given.
	ErrExists = restore.ErrExists
	// ErrTerminal means that an archive would have gone to a terminal.
	ErrTerminal = errors.New("an archive cannot be written to a terminal")

	errIsDirectory = errors.New("is a directory")
)

// syncStep is how much is written before the system is asked to start on it.
const syncStep = 4 << 20

// OutputOptions are the options of [CreateOutput].
type OutputOptions struct {
	// Force allows an existing file to be replaced.
	Force bool
	// NoSync skips waiting for the data to reach the disk.
	NoSync bool
	// Successor says that the file is a new version of the one that it replaces. It gets the old file's whole mode and, as
	// far as the system permits, its owner and SELinux label.
	Successor bool
}

// Output is where an archive is written. It ends with [Output.Commit] or [Output.Abort].
type Output struct {
	path string
	opts OutputOptions
	size int64
	id   osfs.ID // of the regular file that is written, if it is one

	// For a stream, device or FIFO, which is written in place:
	stream     *os.File
	ownsStream bool

	// For a file:
	parent   string
	dir      *osfs.Dir // nil once the file is sealed
	name     string
	staged   *osfs.Staged
	replaced osfs.Info         // of the file that now has the name, if any
	others   *map[osfs.ID]bool // see AlsoReplaces; a pointer keeps the struct comparable
	mode     uint32
	syncing  int64 // how much the system has been asked to write out
}

// NewOutput returns an Output that writes to an open file, such as standard output, and leaves it open.
// A terminal gives [ErrTerminal].
func NewOutput(f *os.File) (*Output, error) {
	if isTerminal(f) {
		return nil, ErrTerminal
	}
	o := &Output{path: f.Name(), stream: f}
	if info, err := osfs.StatOpen(f); err == nil && info.Type.IsRegular() {
		o.id = info.ID
	}
	return o, nil
}

// isTerminal avoids [os.File.Fd], after which closing the file may no longer end a blocked write.
func isTerminal(f *os.File) (terminal bool) {
	conn, err := f.SyscallConn()
	return err == nil && conn.Control(func(fd uintptr) { terminal = term.IsTerminal(int(fd)) }) == nil && terminal
}

// CreateOutput starts a file. It is written under a temporary name in the same directory, privately if the file system
// can change modes, and nothing happens to path before [Output.Commit]. A path that exists gives [ErrExists] without
// [OutputOptions.Force]; if it is a symbolic link, the file that it leads to is the one replaced.
//
// A FIFO or character device is written in place, and so is a block device with Force.
func CreateOutput(path string, opts OutputOptions) (*Output, error) {
	o := &Output{path: path, opts: opts}
	if err := o.open(); err != nil {
		o.Abort()
		return nil, o.failure("create", err)
	}
	return o, nil
}

func (o *Output) open() error {
	existing, err := os.Stat(o.path)
	switch {
	case err != nil:
		return o.stage(o.path)
	case existing.IsDir():
		return errIsDirectory
	case existing.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) == 0 && !o.opts.Force:
		return ErrExists
	case !existing.Mode().IsRegular():
		return o.openInPlace()
	}
	resolved, err := filepath.EvalSymlinks(o.path)
	if err != nil {
		return err
	}
	return o.stage(resolved)
}

func (o *Output) openInPlace() (err error) {
	if o.stream, err = os.OpenFile(o.path, os.O_WRONLY, 0); err != nil {
		return err
	}
	o.ownsStream = true
	if isTerminal(o.stream) {
		return ErrTerminal
	}
	return nil
}

func (o *Output) stage(path string) (err error) {
	o.parent, o.name = filepath.Split(path)
	if o.name == "" {
		return fs.ErrNotExist
	}
	if o.dir, err = osfs.OpenRoot(cmp.Or(o.parent, ".")); err != nil {
		return err
	}
	o.replaced, err = o.dir.File(o.name, false).Stat()
	switch {
	case err == nil && !o.opts.Force:
		return ErrExists
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	}
	if o.mode, err = newFileMode(o.dir); err != nil {
		return err
	}
	initialMode := o.mode
	if o.replaced != (osfs.Info{}) {
		initialMode &= o.replaced.Mode
	}
	if keeps, _ := o.dir.KeepsModes(nil); keeps { // if no file can be made, the next call says so
		initialMode = 0o600
	}
	if o.staged, err = o.dir.StageNamed(initialMode); err != nil {
		return err
	}
	info, err := o.staged.Stat()
	o.id = info.ID
	return err
}

// newFileMode finds the mode that a new file gets in dir by making one. The umask cannot be read without changing it
// for all goroutines, and a default ACL may stand in for it.
func newFileMode(dir *osfs.Dir) (uint32, error) {
	probe, err := dir.StageNamed(0o666)
	if err != nil {
		return 0, err
	}
	defer probe.Discard()
	info, err := probe.Stat()
	return info.Mode, err
}

// Write implements [io.Writer].
func (o *Output) Write(p []byte) (n int, err error) {
	switch {
	case o.stream != nil:
		n, err = o.stream.Write(p)
	case o.staged != nil:
		n, err = o.staged.WriteAt(p, o.size)
	default:
		err = fs.ErrClosed
	}
	o.size += int64(n)
	// Whole steps keep the system from writing a page that is about to change again.
	if end := o.size &^ (syncStep - 1); o.staged != nil && !o.opts.NoSync && end > o.syncing {
		o.staged.StartSync(o.syncing, end-o.syncing)
		o.syncing = end
	}
	return n, o.failure("write", err)
}

// ReadAt reads back what has been written to a file. Anything written in place gives [errors.ErrUnsupported].
func (o *Output) ReadAt(p []byte, offset int64) (int, error) {
	if o.staged == nil {
		return 0, o.failure("read", errors.ErrUnsupported)
	}
	n, err := o.staged.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return n, io.EOF
	}
	return n, o.failure("read", err)
}

// Truncate sets the length of a file, and the next write goes to its new end. Anything written in place gives
// [errors.ErrUnsupported].
func (o *Output) Truncate(size int64) error {
	if o.staged == nil {
		return o.failure("truncate", errors.ErrUnsupported)
	}
	if err := o.staged.Truncate(size); err != nil {
		return o.failure("truncate", err)
	}
	o.size, o.syncing = size, min(o.syncing, size)
	return nil
}

// SetBegun records with a file when the archive in it first looked at the disk, if that was before the file was made. A later
// update compares the content of the files that have changed since. It does nothing where there are no extended attributes.
func (o *Output) SetBegun(t time.Time) {
	if o.staged != nil {
		_ = o.staged.SetBegun(t) // without it, the time at which the file was made counts
	}
}

// AlsoReplaces tells of another file that the new archive will replace, such as a volume, so that it is not stored either.
// It must be called before the Output is given to [Add].
func (o *Output) AlsoReplaces(path string) {
	if o.others == nil {
		o.others = &map[osfs.ID]bool{}
	}
	if file, err := os.Open(path); err == nil { // what cannot be opened is not stored anyway
		if info, err := osfs.StatOpen(file); err == nil && info.Links <= 1 {
			(*o.others)[info.ID] = true
		}
		_ = file.Close() // nothing was written
	}
}

// TemporaryName returns the name that the file has in its directory until [Output.Commit], or nothing if it is written in
// place. A process that is killed leaves the file there.
func (o *Output) TemporaryName() string {
	if o.staged == nil {
		return ""
	}
	return o.staged.Name()
}

// Size returns the number of bytes written.
func (o *Output) Size() int64 { return o.size }

// Seal does the slow part of [Output.Commit] ahead of it: it syncs and closes the file. Only Commit or Abort may follow.
func (o *Output) Seal() error {
	if o.staged == nil || o.dir == nil {
		return nil
	}
	if err := o.finishFile(); err != nil {
		o.Abort()
		return o.failure("write", err)
	}
	o.dir.Close()
	o.dir = nil
	return nil
}

// Commit syncs the file, gives it its name in one atomic step, and syncs the directory. If another file has taken the name
// meanwhile, that gives [ErrExists] without [OutputOptions.Force]. A file system that cannot sync is no failure.
//
// The file is never more readable than one that it replaces, whose group and ACL it gets. Without
// [OutputOptions.Successor], its mode is also no wider than that of any new file.
//
// After a failure nothing is left behind, unless a failed rename has destroyed the old file. Then the new one is kept,
// and the error names it.
func (o *Output) Commit() error {
	defer o.Abort()
	switch {
	case o.stream != nil:
		return o.failure("write", o.finishStream())
	case o.staged != nil:
		return o.failure("write", o.publish())
	}
	return o.failure("write", fs.ErrClosed)
}

func (o *Output) finishStream() error {
	if !o.ownsStream {
		return nil
	}
	if info, err := o.stream.Stat(); err == nil && info.Mode().Type() == fs.ModeDevice && !o.opts.NoSync {
		if err := o.stream.Sync(); err != nil && !osfs.IsRefusal(err) {
			return err
		}
	}
	o.ownsStream = false
	return o.stream.Close()
}

func (o *Output) finishFile() error {
	if old, err := o.dir.File(o.name, false).Stat(); err == nil && old.Type.IsRegular() {
		o.inheritAccess(old)
	} else if o.replaced != (osfs.Info{}) {
		o.mode &= o.replaced.Mode & 0o700 // who else could read the old file is no longer known
	}
	// Where the file system refuses this, the file has had its mode from the start.
	_ = o.staged.Chmod(o.mode)
	if !o.opts.NoSync {
		if err := o.staged.Sync(); err != nil {
			return err
		}
	}
	return o.staged.Close()
}

// reopenDir undoes the closing of the directory by [Output.Seal].
func (o *Output) reopenDir() (err error) {
	if o.dir, err = osfs.OpenRoot(cmp.Or(o.parent, ".")); err == nil {
		o.staged.Rebind(o.dir)
	}
	return err
}

func (o *Output) publish() error {
	prepare := o.finishFile
	if o.dir == nil {
		prepare = o.reopenDir
	}
	if err := prepare(); err != nil {
		return err
	}
	err := o.staged.Publish(o.name, o.opts.Force)
	if errors.Is(err, fs.ErrExist) && !o.opts.Force {
		return ErrExists
	}
	if err != nil || o.opts.NoSync {
		return err
	}
	return o.dir.Sync()
}

// inheritAccess gives the file the group and the ACL of the old one, in place of any that the directory has passed on, and
// settles its mode. Where that fails, the mode's bits would open the file to other people, so they are narrowed.
func (o *Output) inheritAccess(old osfs.Info) {
	const selinuxLabel = "security.selinux"
	xattrs, _ := o.dir.File(o.name, false).Xattrs() // those that can be read are returned
	o.mode &= old.Mode
	if o.opts.Successor {
		o.mode = old.Mode & uint32(fs.ModePerm)
		_ = o.staged.Chown(old.UID, old.GID) // only root may give a file away
		if label, has := xattrs[selinuxLabel]; has {
			_ = o.staged.SetXattr(selinuxLabel, label) // if the policy refuses, its own choice stands
		}
	}
	own, err := o.staged.Stat()
	sameGroup := err == nil && (own.GID == old.GID || o.staged.Chown(own.UID, old.GID) == nil)
	switch acl, hasACL := xattrs[osfs.AccessACL]; {
	case hasACL && sameGroup && o.staged.SetXattr(osfs.AccessACL, acl) == nil:
	case hasACL || o.staged.RemoveACLs() != nil && o.dir.HasDefaultACL():
		o.mode &= 0o700
	case !sameGroup:
		common := o.mode & (o.mode >> 3) & 0o007 // what both the old group and all others were allowed
		o.mode &= 0o700 | common<<3 | common
	}
}

// Abort removes the temporary file. After [Output.Commit] it does nothing, so it can be deferred.
func (o *Output) Abort() {
	if o.ownsStream {
		_ = o.stream.Close() // what was written is given up
	}
	if o.staged != nil && (o.dir != nil || o.reopenDir() == nil) {
		o.staged.Discard()
	}
	if o.dir != nil {
		o.dir.Close()
	}
	o.stream, o.ownsStream, o.staged, o.dir = nil, false, nil, nil
}

// owns reports whether a file is the one being written, or the one that it replaces. The latter lives on under
// any other names that it has, so those do not count. The Output may be nil.
func (o *Output) owns(name string, info osfs.Info) bool {
	return o != nil && info.ID != osfs.ID{} &&
		(info.ID == o.id || info.ID == o.replaced.ID && (info.Links <= 1 || name == o.name) || o.others != nil && (*o.others)[info.ID])
}

func (o *Output) isTemporary(info osfs.Info) bool { return info.ID == o.id && o.name != "" }

// failure names the output by its real name, never by the temporary one.
func (o *Output) failure(op string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return &fs.PathError{Op: op, Path: o.path, Err: err}
}
