package format

import (
	"encoding/binary"
	"fmt"
)

// A cursor reads the fields of section 2 from the front of byte slices. It holds
// the first broken rule, so that callers need only look once per item.
type cursor struct {
	offset int64 // of the record
	err    *Error
}

func (c *cursor) fail(rule, cause string, args ...any) {
	if c.err == nil {
		c.err = &Error{Rule: rule, Offset: c.offset, Cause: fmt.Sprintf(cause, args...)}
	}
}

func (c *cursor) overrun() { c.fail("G2", "a field runs past the end of its data") }

func (c *cursor) varint(b *[]byte) uint64 {
	if s := *b; len(s) > 0 && s[0] < 0x80 {
		*b = s[1:]
		return uint64(s[0])
	}
	value, n := binary.Uvarint(*b)
	switch {
	case n == 0 && len(*b) < binary.MaxVarintLen64:
		c.overrun()
		return 0
	case n <= 0 || (*b)[n-1] == 0:
		c.fail("G1", "a number is too large or not in its shortest form")
		return 0
	}
	*b = (*b)[n:]
	return value
}

// ranged reads a varint that must lie from low to high, or else breaks rule.
func (c *cursor) ranged(b *[]byte, low, high int64, rule, what string) int64 {
	value := c.varint(b)
	if value < uint64(low) || high < low || value > uint64(high) {
		c.fail(rule, "%s is %d, not %d to %d", what, value, low, high)
		return 0
	}
	return int64(value)
}

// count is like ranged for the length of a list, whose elements follow in b.
// What it returns is safe to allocate.
func (c *cursor) count(b *[]byte, low, high int64, rule, what string) int {
	n := c.ranged(b, low, high, rule, what)
	if n > int64(len(*b)) {
		c.overrun()
		return 0
	}
	return int(n)
}

func (c *cursor) delta(b *[]byte) int64 {
	z := c.varint(b)
	return int64(z>>1) ^ -int64(z&1)
}

func (c *cursor) take(b *[]byte, n uint64) []byte {
	if n > uint64(len(*b)) {
		c.overrun()
		return nil
	}
	field := (*b)[:n]
	*b = (*b)[n:]
	return field
}

func (c *cursor) u64(b *[]byte) uint64 {
	if field := c.take(b, 8); field != nil {
		return le.Uint64(field)
	}
	return 0
}

func (c *cursor) text(b *[]byte) string { return string(c.take(b, c.varint(b))) }

func appendVarint[T int | int64 | uint32](dst []byte, value T) []byte {
	return binary.AppendUvarint(dst, uint64(value))
}

func appendString(dst []byte, s string) []byte {
	return append(appendVarint(dst, len(s)), s...)
}
