package huffman

import (
	"errors"
	"fmt"
)

// ErrCorrupt is wrapped by every error that reports an invalid stream.
var ErrCorrupt = errors.New("corrupt Huffman stream")

// The causes of ErrCorrupt, with the rules of FORMAT.md that they enforce.
var (
	errVarint         = corrupt("a lane size is not in its shortest form")   // G1
	errTruncated      = corrupt("it is cut short")                           // G2
	errPadding        = corrupt("padding bits are not zero")                 // G3
	errWidth          = corrupt("a raw or run stream has a lane width")      // H1
	errLaneCount      = corrupt("it has more lanes than bytes")              // H2
	errCodeLength     = corrupt("a code length is not between 1 and 11")     // H3
	errEmptyGroup     = corrupt("a group of symbols is listed but is empty") // H4
	errOversubscribed = corrupt("the code lengths are oversubscribed")       // H5
	errIncomplete     = corrupt("the code lengths are incomplete")           // H6
	errLaneShort      = corrupt("a lane is too short for its codes")         // H7
	errLaneLong       = corrupt("a lane is longer than its codes")           // H8
	errStreamSize     = corrupt("it would hold more than 256 KiB")
)

func corrupt(cause string) error { return fmt.Errorf("%w: %s", ErrCorrupt, cause) }
