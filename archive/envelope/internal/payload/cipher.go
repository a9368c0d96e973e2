// Package payload reads and writes the part of an age file that follows its header, as the section "Payload" of
// https://age-encryption.org/v1 defines it: a nonce, and then chunks that are each sealed with ChaCha20-Poly1305.
//
// Package age does this too, but on one core, only under a file key of its own choice, and not past a damaged chunk.
// The tests compare the two.
package payload

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"

	"golang.org/x/crypto/chacha20poly1305"
)

const (
	// NonceSize is the size of the random nonce with which a payload starts.
	NonceSize = 16

	chunkSize  = 64 << 10 // of the plaintext of every chunk but the last
	tagSize    = chacha20poly1305.Overhead
	sealedSize = chunkSize + tagSize
)

// Cipher seals and opens the chunks of one payload. It is safe for concurrent use.
type Cipher struct{ aead cipher.AEAD }

// NewCipher returns the cipher of the payload that starts with nonce.
func NewCipher(fileKey, nonce []byte) (Cipher, error) {
	key, err := hkdf.Key(sha256.New, fileKey, nonce, "payload", chacha20poly1305.KeySize)
	if err != nil {
		return Cipher{}, err
	}
	aead, err := chacha20poly1305.New(key)
	return Cipher{aead}, err
}

// chunkNonce ties a chunk to its place, so that chunks cannot be swapped, dropped or cut off unnoticed.
func chunkNonce(index int64, last bool) []byte {
	nonce := make([]byte, chacha20poly1305.NonceSize)
	binary.BigEndian.PutUint64(nonce[3:], uint64(index))
	if last {
		nonce[11] = 1
	}
	return nonce
}

// seal encrypts a chunk in place. Its capacity must have room for the tag.
func (c Cipher) seal(chunk []byte, index int64, last bool) {
	c.aead.Seal(chunk[:0], chunkNonce(index, last), chunk, nil)
}

// open decrypts a chunk into the start of dst, which must have room for it, and reports whether it is authentic.
// If it is not, dst has none of its plaintext.
func (c Cipher) open(dst, sealed []byte, index int64, last bool) bool {
	if len(sealed) < tagSize || len(sealed) == tagSize && index > 0 { // only an empty payload has an empty chunk
		return false
	}
	_, err := c.aead.Open(dst[:0], chunkNonce(index, last), sealed, nil)
	return err == nil
}

// openPadded opens a last chunk to which bytes may have been appended, and returns its true sealed size, or 0. It allows
// for any number of zero bytes, as a tape adds, or for a few of any kind, as a text transfer does.
func (c Cipher) openPadded(dst, sealed []byte, index int64) int {
	const few = 64
	unpadded := len(bytes.TrimRight(sealed, "\x00"))
	for size := min(unpadded+tagSize, len(sealed)); size > max(unpadded-few, tagSize); size-- {
		if c.open(dst, sealed[:size], index, true) {
			return size
		}
	}
	return 0
}
