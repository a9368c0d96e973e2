package format

import (
	"errors"
	"fmt"
)

// The classes of an [*Error], for [errors.Is].
var (
	// ErrNotArchive means that the input does not start with the magic.
	ErrNotArchive = errors.New("not a harc archive")
	// ErrUnsupported means an unknown version or required feature.
	ErrUnsupported = errors.New("unsupported archive")
	// ErrDamaged matches every broken rule that is not one of the two above.
	ErrDamaged = errors.New("damaged archive")
	// ErrTruncated is damage in which the archive ends before its trailer does.
	ErrTruncated = errors.New("truncated archive")
	// ErrChecksum is damage that a checksum has found.
	ErrChecksum = errors.New("checksum mismatch")
)

// ErrLimit means that a writer was asked for more than the format holds, or that
// a valid archive holds more than its reader was told to accept.
var ErrLimit = errors.New("limit passed")

// Error reports a broken validity rule.
type Error struct {
	Rule   string // the rule's id in FORMAT.md, such as "R7"
	Offset int64  // where the header or record that breaks it starts
	Cause  string // what is wrong; names in it are raw bytes, so escape it for a terminal
}

// Errorf returns an [*Error] with a formatted cause. A cause that very long paths
// have swollen loses its middle.
func Errorf(rule string, offset int64, cause string, args ...any) error {
	const kept = 1024 // bytes at either end
	cause = fmt.Sprintf(cause, args...)
	if len(cause) > 2*kept {
		cause = cause[:kept] + "..." + cause[len(cause)-kept:]
	}
	return &Error{Rule: rule, Offset: offset, Cause: cause}
}

func (e *Error) Error() string {
	if e.Rule == "" {
		return fmt.Sprintf("%v: %s (offset %d)", e.class(), e.Cause, e.Offset)
	}
	return fmt.Sprintf("%v: %s (offset %d, rule %s)", e.class(), e.Cause, e.Offset, e.Rule)
}

// Is reports whether the error is of the class target.
func (e *Error) Is(target error) bool {
	class := e.class()
	switch target {
	case ErrDamaged:
		return class == ErrDamaged || class == ErrTruncated
	case ErrChecksum:
		switch e.Rule {
		case "A2", "R2", "R7", "R8", "F9", "P5":
			return true
		}
	}
	return target == class
}

func (e *Error) class() error {
	switch e.Rule {
	case "A1":
		return ErrNotArchive
	case "A3", "A4":
		return ErrUnsupported
	case "A6":
		return ErrTruncated
	}
	return ErrDamaged
}
