package convert

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/format"
)

// ErrUnsafeName is the cause in a [Notice] about a member whose name or hard link target has a ".." part.
var ErrUnsafeName = errors.New(`unsafe name with a ".." part`)

var errLeadingSlash = errors.New(`removing the leading "/" from names`)

// accept adds a member to the simulation, or reports why it is left out.
func (c *converter) accept(t *simulation, m *tar.Member, number int) bool {
	name := m.Path
	err := sanitize(m)
	if err == nil && m.Path == "" {
		return false // the root has no entry
	}
	if err == nil {
		err = t.add(&m.Header, number)
	}
	switch {
	case errors.Is(err, errSelfLink):
	case err != nil:
		c.leaveOut(name, err)
	case m.Lost != nil:
		c.notice(name, m.Lost, true)
	}
	if err == nil && name[0] == '/' && !c.stripped {
		c.stripped = true
		c.notice("", errLeadingSlash, false)
	}
	return err == nil
}

// sanitize turns a member's header into one that a harc archive can hold, or says why it
// cannot. It gives the root directory an empty path.
func sanitize(m *tar.Member) (err error) {
	if m.Path, err = cleanPath(m.Path); err != nil {
		return err
	}
	if m.Unusable != nil || m.Path == "" && m.Type == archive.TypeDir {
		return m.Unusable
	}
	if m.Type == archive.TypeHardLink {
		if m.Target, err = cleanPath(m.Target); err != nil {
			return fmt.Errorf("it is a hard link to an %w", err)
		}
	}
	item := format.Item{Path: m.Path, Type: m.Type, Target: m.Target}
	if err := check(&item); err != nil {
		return err
	}
	if err := check(&format.Item{Path: m.Path, Attributes: format.Attributes{User: m.User}}); err != nil {
		m.User = ""
		m.Lose(fmt.Errorf("its owner is kept only by number: %w", err))
	}
	if err := check(&format.Item{Path: m.Path, Attributes: format.Attributes{Group: m.Group}}); err != nil {
		m.Group = ""
		m.Lose(fmt.Errorf("its group is kept only by number: %w", err))
	}
	if len(m.Xattrs) > 0 {
		sanitizeXattrs(m)
	}
	return nil
}

// sanitizeXattrs drops each attribute that a harc entry cannot hold, and all of them if the
// rest are too many together.
func sanitizeXattrs(m *tar.Member) {
	const anyPath = "a"
	var kept []format.Xattr
	var unfit error
	for _, name := range slices.Sorted(maps.Keys(m.Xattrs)) {
		xattr := format.Xattr{Name: name, Value: m.Xattrs[name]}
		if err := check(&format.Item{Path: anyPath, Xattrs: []format.Xattr{xattr}}); err != nil {
			delete(m.Xattrs, name)
			unfit = err
		} else {
			kept = append(kept, xattr)
		}
	}
	if unfit != nil {
		m.Lose(fmt.Errorf("an extended attribute is left out: %w", unfit))
	}
	if err := check(&format.Item{Path: anyPath, Xattrs: kept}); err != nil {
		m.Xattrs = nil
		m.Lose(fmt.Errorf("its extended attributes are left out: %w", err))
	}
}

// check returns only the cause of a broken rule, since no harc archive is at fault.
func check(item *format.Item) error {
	if broken, ok := errors.AsType[*format.Error](item.Check()); ok {
		return errors.New(broken.Cause)
	}
	return nil
}

// cleanPath drops leading slashes and empty and "." parts.
func cleanPath(name string) (string, error) {
	if format.ValidPath(name) {
		return name, nil
	}
	for part := range strings.SplitSeq(name, "/") {
		if part == ".." {
			return "", ErrUnsafeName
		}
	}
	return path.Clean("/" + name)[1:], nil
}
