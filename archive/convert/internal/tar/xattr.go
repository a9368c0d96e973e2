package tar

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// The pax records that stand for extended attributes.
const (
	prefixXattr           = "SCHILY.xattr."
	prefixLibarchiveXattr = "LIBARCHIVE.xattr." // the name is URL-encoded, the value in base 64
	keySELinux            = "RHT.security.selinux"
	keyAccessACL          = "SCHILY.acl.access"
	keyDefaultACL         = "SCHILY.acl.default"
	keyNFSv4ACL           = "SCHILY.acl.ace"

	xattrSELinux    = "security.selinux"
	xattrAccessACL  = "system.posix_acl_access"
	xattrDefaultACL = "system.posix_acl_default"
)

// GNU tar escapes just these two characters in the name of an attribute.
var (
	escapeXattr   = strings.NewReplacer("%", "%25", "=", "%3D")
	unescapeXattr = strings.NewReplacer("%25", "%", "%3D", "=")
)

// readXattrs gathers the attributes. Of the forms that one may have, the most exact wins.
func (m *Member) readXattrs(records map[string]string) {
	// In this order the libarchive form comes first, and hides the other for the same key.
	for _, key := range slices.Sorted(maps.Keys(records)) {
		if name, ok := strings.CutPrefix(key, prefixLibarchiveXattr); ok {
			m.addLibarchiveXattr(name, records[key])
		} else if name, ok := strings.CutPrefix(key, prefixXattr); ok {
			if _, twin := records[prefixLibarchiveXattr+name]; !twin {
				m.addXattr(unescapeXattr.Replace(name), records[key])
			}
		}
	}
	if label := records[keySELinux]; label != "" {
		m.addXattr(xattrSELinux, label+"\x00")
	}
	m.addACL(xattrAccessACL, records[keyAccessACL])
	m.addACL(xattrDefaultACL, records[keyDefaultACL])
	if records[keyNFSv4ACL] != "" {
		m.Lose(errors.New("its NFSv4 ACL cannot be kept"))
	}
}

// addXattr leaves an attribute that is already there alone.
func (m *Member) addXattr(name, value string) {
	if m.Xattrs == nil {
		m.Xattrs = map[string]string{}
	}
	if _, ok := m.Xattrs[name]; !ok {
		m.Xattrs[name] = value
	}
}

func (m *Member) addLibarchiveXattr(escaped, encoded string) {
	name, err1 := url.PathUnescape(escaped)
	value, err2 := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err1 != nil || err2 != nil {
		m.Lose(fmt.Errorf("its extended attribute %s is malformed", escaped))
		return
	}
	m.addXattr(name, string(value))
}

func (m *Member) addACL(name, text string) {
	if _, ok := m.Xattrs[name]; ok || text == "" {
		return
	}
	list, err := parseACL(text)
	switch {
	case err != nil:
		m.Lose(fmt.Errorf("its ACL cannot be kept: %w", err))
	case name == xattrDefaultACL || len(list) > modeEntries:
		m.addXattr(name, list.xattr())
	}
}

// appendXattrs appends the records for attributes. ACLs also get their text form,
// which is the one that GNU tar restores with --acls.
func appendXattrs(dst []byte, xattrs map[string]string) []byte {
	for _, name := range slices.Sorted(maps.Keys(xattrs)) {
		dst = appendRecord(dst, prefixXattr+escapeXattr.Replace(name), xattrs[name])
	}
	if text, ok := formatACL(xattrs[xattrAccessACL]); ok {
		dst = appendRecord(dst, keyAccessACL, text)
	}
	if text, ok := formatACL(xattrs[xattrDefaultACL]); ok {
		dst = appendRecord(dst, keyDefaultACL, text)
	}
	return dst
}
