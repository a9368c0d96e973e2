//go:build unix

package osfs

// OpenDetached is [Dir.OpenDir], but returns the root of a new tree. If d is a root too, any number of goroutines may call
// this, [Dir.Open] and the methods of its files at once, since a root never gives up its descriptor.
func (d *Dir) OpenDetached(name string, follow bool) (child *Dir, err error) {
	child = &Dir{parent: d, name: name, follow: follow, active: new([]*Dir)}
	if child.fd, err = child.openInParent(); err != nil {
		return nil, err
	}
	return child, nil
}

// Attach makes a directory part of d's tree. It must come from [Dir.OpenDetached] on d or on a clone of d, and have nothing
// open below it.
func (d *Dir) Attach(child *Dir) {
	child.parent, child.active = d, d.active
	child.activate(child.fd)
}
