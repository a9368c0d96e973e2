// Package archive reads and writes harc archives.
//
// [Writer] and [StreamReader] work entry by entry in one pass, like their
// counterparts in archive/tar. [Reader] finds entries through the index, and is an
// [io/fs.FS]. [List], [Verify] and [Inspect] take a whole archive, from a file or a
// pipe. Package archive/disk moves trees between the disk and an archive.
//
// Compression and decompression run on all cores. Sources and destinations are only
// used during a call, and no goroutine waits on them, so nothing leaks when a value
// is abandoned. Archives with copies are the exception; see [WriterOptions.Dedup].
// A cancelled context ends an operation as soon as the Read or Write that it is
// blocked in, if any, returns.
//
// Paths are raw bytes, in errors too. Escape them before they reach a terminal.
package archive
