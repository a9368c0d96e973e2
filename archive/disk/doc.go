// Package disk moves trees between the file system and harc archives.
//
// [Add] stores trees in an archive, [Extract] restores or mirrors them, and [Compare] checks one against the other. Each goes on
// past an entry that it cannot handle and reports it as a [Problem], so a nil error alone does not mean that all is
// there: watch [Monitor.Problem] too. [Scan] shows what Add would store, and [AddOnly] stores a part of that. A [Selection]
// chooses entries of an archive, [ReadList] reads a file of names, and an [Output] is an archive file that appears whole or
// not at all.
//
// Names are bytes. They stand raw in errors and problems, so escape them before they reach a terminal.
package disk
