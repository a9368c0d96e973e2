//go:build !linux

package osfs

import "errors"

// cause strips the operation and path from an error of package os.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}
