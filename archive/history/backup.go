package history

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/stack"
)

var (
	// ErrBusy means that another backup is adding a night to the same folder, or has added one meanwhile.
	ErrBusy = errors.New("another backup is writing to it")
	// ErrEncrypted means that a night would have been the first plain one after encrypted ones.
	ErrEncrypted = errors.New("its nights are encrypted, and no recipient was given")
	// ErrTime means that [BackupOptions.Time] is not later than the newest night.
	ErrTime = errors.New("a night must be later than the newest one")
)

// Recipient is a public key, such as an [*age.X25519Recipient]. Its String tells it from all others.
type Recipient interface {
	age.Recipient
	fmt.Stringer
}

// BackupOptions are the options of [Backup].
type BackupOptions struct {
	Options
	// Add chooses the files, and says what is stored of them.
	Add disk.AddOptions
	// Writer gives the method, the level, the parity and the jobs. The other options are those that a night always has.
	Writer archive.WriterOptions
	// Recipients encrypt the night. It copies only from nights that have the same ones.
	Recipients []Recipient
	// Time names the night. The zero value means now, or a second after the newest night if the clock is behind that.
	Time time.Time
	// NoSync and Started are as in [stack.CreateOptions].
	NoSync  bool
	Started func(abort func())
}

// Backup adds a night of the files at paths to a folder, which it makes if need be. The paths are taken as by [disk.Add], but
// the folder and its state are left out. It opens only the files that have changed since the last night.
//
// A file that cannot be read, one that changes meanwhile other than by growing, and a path that is missing or has become
// empty give a [*stack.ProblemsError] together with the night. If no path is found at all, there is no night.
func Backup(ctx context.Context, folder string, paths []string, options BackupOptions) (*Night, error) {
	h, err := open(ctx, folder, options.Options)
	if err != nil {
		return nil, err
	}
	b := &backup{history: h, paths: paths, options: options, last: new(state), emptied: map[string]string{}}
	b.stamper = stamper{time.Now(), options.Add.Reproducible}
	b.outcome = stack.CollectProblems(&b.options.Add.Monitor)
	defer b.cleanUp()
	for _, step := range []func() error{b.lock, b.load, b.checkEncryption, b.chooseName, b.findLast, b.retire, b.write} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if b.added == nil {
		return nil, b.outcome(nil)
	}
	return new(b.describe(b.added)), b.outcome(nil)
}

// backup is one call of [Backup].
type backup struct {
	*history
	paths   []string
	options BackupOptions
	stamper stamper
	outcome func(error) error

	stateDir    string
	isTemporary bool // the state cannot be kept
	locks       []*os.File

	key        *envelope.Key
	recipients []byte // what tells them from others
	time       time.Time
	last       *state
	emptied    map[string]string // as in record
	added      *night
}

func (b *backup) hasProblems() bool { return b.outcome(nil) != nil }

func (b *backup) notice(path string, err error) {
	b.options.Add.Problem(disk.Problem{Path: path, Severity: disk.Notice, Err: err})
}

func (b *backup) failure(cause error) error {
	return &fs.PathError{Op: "backup", Path: b.dir.Path, Err: cause}
}

// lock makes the folder and the directory of its state, and keeps other backups out of both where the system can.
func (b *backup) lock() (err error) {
	if err := b.dir.Make(); err != nil {
		return err
	}
	if b.stateDir, err = b.history.stateDir(); err == nil {
		err = os.MkdirAll(b.stateDir, 0o700)
	}
	if err != nil {
		b.noticeLostState(err)
		if b.stateDir, err = os.MkdirTemp("", "harc-state-"); err != nil {
			return err
		}
		b.isTemporary = true
	}
	dirs := []string{b.stateDir}
	if b.dir.IsLocal() {
		dirs = append(dirs, b.dir.Path)
	}
	for _, dir := range dirs {
		lock, err := osfs.Lock(dir, 0)
		if err != nil {
			return b.failure(ErrBusy)
		}
		b.locks = append(b.locks, lock)
	}
	return nil
}

func (b *backup) noticeLostState(cause error) {
	b.notice(b.dir.Path, fmt.Errorf("its state cannot be kept, so the next night may store everything again: %w", cause))
}

func (b *backup) cleanUp() {
	b.last.close()
	for _, lock := range b.locks {
		_ = lock.Close() // it is nil, or nothing was written to it
	}
	if b.isTemporary {
		_ = os.RemoveAll(b.stateDir) // the system clears its temporary files in the end
	}
}

// checkEncryption makes the night's key. It refuses a plain night if the newest one that tells is encrypted.
func (b *backup) checkEncryption() (err error) {
	if len(b.options.Recipients) > 0 {
		var recipients []age.Recipient
		var names []string
		for _, r := range b.options.Recipients {
			recipients, names = append(recipients, r), append(names, r.String())
		}
		slices.Sort(names)
		sum := sha256.Sum256([]byte(strings.Join(slices.Compact(names), "\n")))
		b.recipients = sum[:16]
		b.key, err = envelope.NewKey(recipients...)
		return err
	}
	if b.Keys.RequireEncryption {
		return b.failure(envelope.ErrNotEncrypted)
	}
	for _, n := range slices.Backward(b.nights) {
		b.learn(n)
		switch {
		case n.record != nil && !n.record.Encrypted:
			return nil
		case n.record != nil || lacksKey(n.err):
			return b.failure(ErrEncrypted)
		case !isBad(n.err):
			return n.err
		case b.looksEncrypted(n):
			return b.failure(ErrEncrypted)
		}
	}
	return nil
}

func isBad(err error) bool {
	return errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrNotArchive) || errors.Is(err, archive.ErrUnsupported)
}

// looksEncrypted reports whether a damaged night was once known as an encrypted one, or still has an age header.
func (b *backup) looksEncrypted(n *night) bool {
	r := b.catalog.find(n.Name)
	return r != nil && r.Encrypted || bytes.Contains(b.readFront(n), []byte("age-encryption.org/"))
}

func (b *backup) chooseName() error {
	const tolerated = time.Minute // as when several nights are made within a second
	b.time = cmp.Or(b.options.Time, b.stamper.started).Truncate(time.Second).UTC()
	if newest := b.newest(); newest != nil && !b.time.After(newest.Time) {
		if !b.options.Time.IsZero() {
			return b.failure(fmt.Errorf("%w, which is %s", ErrTime, newest.Name))
		}
		if newest.Time.Sub(b.time) > tolerated {
			b.notice(b.dir.Name(newest.Name), errors.New("it is later than this machine's clock, so the new night gets the second after it"))
		}
		b.time = newest.Time.Add(time.Second)
	}
	if _, valid := folder.NightTime(folder.NightFile(b.time)); !valid {
		return b.failure(fmt.Errorf("%w, and before the year 10000", ErrTime))
	}
	return nil
}

// findLast finds the state of the newest night, if the new one can copy from that, and checks that its bases are there.
func (b *backup) findLast() error {
	n := b.newest()
	if n == nil {
		return nil
	}
	b.learn(n)
	switch {
	case n.record == nil && !lacksKey(n.err) && !isBad(n.err):
		return n.err
	case n.record == nil:
		b.notice(b.dir.Name(n.Name), fmt.Errorf("there is no state for it, so everything is stored again: %w", n.err))
		return nil
	case n.record.Encrypted != (b.key != nil) || !bytes.Equal(n.record.Recipients, b.recipients):
		b.notice(b.dir.Name(n.Name), errors.New("it has other recipients, so everything is stored again"))
		return nil
	}
	lost, err := b.openLast(n.record, b.catalog.dir)
	// Reading a plain night tells a base that has only been copied or repaired from one that is wrong.
	if err != nil || !n.record.Encrypted && slices.ContainsFunc(lost, func(file string) bool { return b.find(file) != nil }) {
		b.dropLast() // its files are about to be written anew
		if err = b.rebuild(n, b.stateDir, b.options.Writer.Jobs); err == nil {
			lost, err = b.openLast(n.record, b.stateDir)
		}
	}
	if err != nil {
		b.notice(b.dir.Name(n.Name), fmt.Errorf("there is no state for it, so everything is stored again: %w", err))
		return b.ctx.Err()
	}
	b.last.avoid(lost)
	b.noticeLostBases(n, lost)
	if len(b.Keys.Identities) > 0 { // so that Prune will not need them
		for _, n := range b.nights {
			b.learn(n)
		}
	}
	return nil
}

// noticeLostBases says which bases of the last night the new one cannot use.
func (b *backup) noticeLostBases(last *night, lost []string) {
	named, unused := false, false
	for _, file := range last.record.Bases {
		if slices.Contains(lost, file) || b.find(file) == nil {
			named = true
			b.notice(b.dir.Name(file), errors.New("this base is missing or has changed, so the earlier nights lack files; the new one does without it"))
		}
		// A rebuilt state has no sound file in such a base. The fault may lie in another that those files need too.
		unused = unused || !slices.ContainsFunc(b.last.bases, func(id identity) bool { return id.File == file })
	}
	if unused && !named {
		b.notice(b.dir.Name(last.Name), errors.New("it lacks files, since a base is damaged or wrong; the new night stores them again"))
	}
}

func (b *backup) dropLast() {
	b.last.close()
	b.last = new(state)
}

// openLast opens the state of a night in a directory, and returns the bases that are not as they were.
func (b *backup) openLast(r *record, dir string) (lost []string, err error) {
	if r.State == nil {
		return nil, fs.ErrNotExist
	}
	last, err := openState(dir, r)
	if err != nil {
		return nil, err
	}
	b.last = last
	for i := range last.bases {
		if !b.recognizes(&last.bases[i]) {
			lost = append(lost, last.bases[i].File)
		}
	}
	return lost, nil
}

// retire chooses the bases whose bytes are stored again. A night without changes opens no file, so it retires none.
func (b *backup) retire() error {
	if len(b.last.frames) == 0 {
		return nil
	}
	uses := b.uses(b.last)
	due := len(uses) > maxBases
	retired := chooseRetired(uses, b.newest().record.Entries)
	if len(retired) > 0 && !due {
		var err error
		if due, err = b.hasChanges(); err != nil {
			return err
		}
	}
	if due {
		b.last.avoid(retired)
	}
	return nil
}
