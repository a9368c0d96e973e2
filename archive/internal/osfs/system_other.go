//go:build !linux

package osfs

import "errors"

func (d *Dir) createUnnamed(uint32) (handle, error) { return noHandle, errors.ErrUnsupported }

func (s *Staged) linkUnnamed(string) error { return errors.ErrUnsupported }

// StartSync is a hint that only Linux takes.
func (f *File) StartSync(_, _ int64) {}

// IsMountRoot is false: only Linux tells.
func (f *File) IsMountRoot() bool { return false }

// HasDefaultACL is false: ACLs are handled on Linux only.
func (d *Dir) HasDefaultACL() bool { return false }

// RemoveACLs does nothing.
func (f *File) RemoveACLs() error { return nil }
