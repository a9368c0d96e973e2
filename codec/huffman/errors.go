package huffman

import (
	"errors"
	"fmt"

	"github.com/harc-format/harc/codec/internal/rule"
)

// ErrCorrupt is wrapped by every error that reports an invalid stream. Such an error also wraps one with a method
// Rule() string, which returns the id of the rule of FORMAT.md that is broken, such as "H7". [errors.As] finds it.
var ErrCorrupt = errors.New("corrupt Huffman stream")

// The causes of ErrCorrupt, with the rules of FORMAT.md that they enforce.
var (
	errVarint         = corrupt("G1", "a lane size is not in its shortest form")
	errTruncated      = corrupt("G2", "it is cut short")
	errPadding        = corrupt("G3", "padding bits are not zero")
	errWidth          = corrupt("H1", "a raw or run stream has a lane width")
	errLaneCount      = corrupt("H2", "it has more lanes than bytes")
	errCodeLength     = corrupt("H3", "a code length is not between 1 and 11")
	errEmptyGroup     = corrupt("H4", "a group of symbols is listed but is empty")
	errOversubscribed = corrupt("H5", "the code lengths are oversubscribed")
	errIncomplete     = corrupt("H6", "the code lengths are incomplete")
	errLaneShort      = corrupt("H7", "a lane is too short for its codes")
	errLaneLong       = corrupt("H8", "a lane is longer than its codes")
	errStreamSize     = corrupt("B2", "it would hold more than 256 KiB")
)

func corrupt(id, cause string) error { return fmt.Errorf("%w: %w", ErrCorrupt, rule.Broken(id, cause)) }
