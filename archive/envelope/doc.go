// Package envelope encrypts archives with [age], and opens those that are encrypted.
//
// An encrypted archive is an age file with an archive inside. If it is to have parity, the age file is stored in another
// archive, the carrier, which can be verified and repaired without a key.
//
// A [Writer] stands between an archive's writer and its destination. [Open] recognises by content what it is given, a plain
// archive too, and returns a source for the readers of package archive. No byte that fails authentication is handed out.
//
// [age]: https://age-encryption.org/v1
package envelope
