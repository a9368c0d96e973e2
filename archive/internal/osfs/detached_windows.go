package osfs

// OpenDetached is [Dir.OpenDir]. On Windows a directory holds no handle, and any number of goroutines may use it at once.
func (d *Dir) OpenDetached(name string, follow bool) (*Dir, error) { return d.OpenDir(name, follow) }

// Attach does nothing.
func (d *Dir) Attach(*Dir) {}
