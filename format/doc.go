// Package format turns the bytes of a harc container into structs and back.
//
// It follows FORMAT.md section by section and enforces each validity rule that
// can be seen from a single header, record or table. It does no I/O and does not
// compress: the columns of a table go in and come out uncompressed. Most
// programs want package archive instead.
//
// Parse functions take the offset of what they parse, and report a broken rule
// as an [*Error]. Append functions trust their input.
package format
