package main

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/s3"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/format"
)

const (
	salvageHint = "'harc extract --salvage ARCHIVE' unpacks every file that is still whole"
	verifyHint  = "'harc verify ARCHIVE' shows what is hit and whether 'harc repair' can mend it"
	repairHint  = "'harc repair ARCHIVE OUTPUT' writes a mended copy"
)

// hinted is an error with advice on what to do next.
type hinted struct {
	error
	hint string
}

func (h hinted) Unwrap() error { return h.error }

// classHints has the advice for each class of error. The first that matches applies.
var classHints = []hinted{
	{archive.ErrNotArchive, "check that this is the right file; if only its start is destroyed, " + salvageHint},
	{archive.ErrUnsupported, "it needs a newer harc; 'harc version' shows the format that this one reads"},
	{archive.ErrTruncated, "copy or download it again; failing that, try 'harc repair', and " + salvageHint},
	{archive.ErrDamaged, verifyHint + "; " + salvageHint},
	{archive.ErrLimit, "FORMAT.md lists the limits; when writing, split the input into several archives"},
	{edit.ErrBusy, "nothing was changed; run it again when the other has finished"},
	{edit.ErrRetry, "nothing was changed; pack a snapshot; or leave those files out with --exclude"},
	{s3.ErrNoObject, "check the spelling of the key"},
	{s3.ErrNoBucket, "check the bucket's name and AWS_ENDPOINT_URL; harc makes no buckets"},
	{s3.ErrRefused, "check the credentials and what they may do; without the right to list the bucket, a missing object looks like this too"},
	{s3.ErrUnreachable, "check AWS_ENDPOINT_URL, the network and the proxy variables; --http-retries and --http-timeout allow more time"},
	{s3.ErrClock, "set the clock, as with NTP"},
	{s3.ErrCredentials, "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; --s3-instance-role uses the role of an EC2 instance"},
	{disk.ErrExists, "choose another name; or replace it with --force"},
	{disk.ErrPattern, `close each [ and {, or put a \ before it to match it as it is`},
	{disk.ErrList, "a list has one name a line; with --null, it has a zero byte after each"},
	{syscall.ENOSPC, "free some space, or write to another disk"},
	{syscall.EDQUOT, "free some of your quota, or write to another disk"},
	{syscall.EFBIG, "the file system or 'ulimit -f' allows no file this large; write elsewhere; or use --volume-size"},
	{syscall.EROFS, "write to a file system that is not read-only"},
	{syscall.EMFILE, "raise 'ulimit -n', or use fewer cores with -j"},
	{syscall.EISDIR, "name a file, not a directory; an archive comes before the PATHs"},
	{syscall.ENOTDIR, "check the path: a part of it is a file"},
	{syscall.EIO, "the device reports a fault; check it, then try again"},
	{fs.ErrNotExist, "check the spelling of the path, and the current directory"},
	{fs.ErrPermission, "check the permissions of the file and of the directories above it"},
}

// hints returns what the user can do about an error.
func hints(err error) []string {
	if usage, ok := errors.AsType[*cmdline.UsageError](err); ok {
		help := "run '" + strings.TrimSpace("harc "+usage.Command) + " --help' for usage and examples"
		if usage.Hint != "" {
			return []string{usage.Hint, help}
		}
		return []string{help}
	}
	if h, ok := errors.AsType[hinted](err); ok {
		return []string{h.hint}
	}
	if foreign, ok := errors.AsType[*format.ForeignError](err); ok {
		return foreignHints(foreign.Format)
	}
	for _, class := range classHints {
		if errors.Is(err, class.error) {
			return []string{class.hint}
		}
	}
	return nil
}
