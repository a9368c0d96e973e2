package tar

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/harc-format/harc/archive/internal/owner"
)

// A POSIX ACL as Linux keeps it in an extended attribute: a version, then the entries.
const (
	aclVersion   = "\x02\x00\x00\x00"
	aclEntrySize = 8
	noID         = math.MaxUint32
	// modeEntries is the length of an ACL that says no more than the mode.
	modeEntries = 3
)

// The tags of entries, in the order that the kernel requires.
const (
	tagOwner = 1 << iota
	tagNamedUser
	tagOwningGroup
	tagNamedGroup
	tagMask
	tagOther
)

var tagNames = [...]string{"user", "user", "group", "group", "mask", "other"}

type aclEntry struct {
	tag, rights uint16
	id          uint32
}

type acl []aclEntry

// parseACL parses entries such as "user:ann:rw-", between commas or on lines of their own.
func parseACL(text string) (acl, error) {
	var list acl
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\n' }) {
		line, _, _ = strings.Cut(line, "#")
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		entry, err := parseACLEntry(line)
		if err != nil {
			return nil, err
		}
		list = append(list, entry)
	}
	slices.SortFunc(list, func(a, b aclEntry) int { return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.id, b.id)) })
	return list, nil
}

func parseACLEntry(line string) (aclEntry, error) {
	parts := strings.Split(line, ":")
	kind := slices.Index(tagNames[:], parts[0])
	if kind < 0 || len(parts) < 3 || strings.Trim(parts[2], "rwx-") != "" {
		return aclEntry{}, fmt.Errorf("the entry %s is malformed", line)
	}
	entry := aclEntry{tag: 1 << kind, id: noID}
	for bit, right := range "xwr" {
		if strings.ContainsRune(parts[2], right) {
			entry.rights |= 1 << bit
		}
	}
	if parts[1] == "" || entry.tag >= tagMask {
		return entry, nil
	}
	entry.tag <<= 1
	// star and libarchive add the id to the name. GNU tar gives one or the other.
	number := parts[1]
	if len(parts) > 3 {
		number = parts[3]
	}
	id, err := strconv.ParseUint(number, 10, 32)
	entry.id = uint32(id)
	if err == nil {
		return entry, nil
	}
	accounts := owner.Users
	if entry.tag == tagNamedGroup {
		accounts = owner.Groups
	}
	var known bool
	entry.id, known = accounts().IDs[parts[1]]
	if !known {
		return entry, fmt.Errorf("the %s %s is unknown here", parts[0], parts[1])
	}
	return entry, nil
}

func (list acl) xattr() string {
	value := []byte(aclVersion)
	for _, entry := range list {
		value = binary.LittleEndian.AppendUint16(value, entry.tag)
		value = binary.LittleEndian.AppendUint16(value, entry.rights)
		value = binary.LittleEndian.AppendUint32(value, entry.id)
	}
	return string(value)
}

// formatACL returns the text form of an attribute, if that holds an ACL.
func formatACL(xattr string) (string, bool) {
	entries, ok := strings.CutPrefix(xattr, aclVersion)
	if !ok || entries == "" || len(entries)%aclEntrySize != 0 {
		return "", false
	}
	var text []byte
	for entry := range slices.Chunk([]byte(entries), aclEntrySize) {
		tag := binary.LittleEndian.Uint16(entry)
		if bits.OnesCount16(tag) != 1 || tag > tagOther {
			return "", false
		}
		text = append(text, tagNames[bits.TrailingZeros16(tag)]+":"...)
		if tag == tagNamedUser || tag == tagNamedGroup {
			text = strconv.AppendUint(text, uint64(binary.LittleEndian.Uint32(entry[4:])), 10)
		}
		rights := entry[2]
		text = append(text, ':', "-r"[rights>>2&1], "-w"[rights>>1&1], "-x"[rights&1], '\n')
	}
	return string(text), true
}
