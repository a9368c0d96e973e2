package payload

import "testing"

// BenchmarkOpen shows the least that encryption adds to reading, for each byte of an archive.
func BenchmarkOpen(b *testing.B) {
	cipher, err := NewCipher(make([]byte, 16), make([]byte, NonceSize))
	if err != nil {
		b.Fatal(err)
	}
	sealed, plain := make([]byte, sealedSize), make([]byte, chunkSize)
	cipher.seal(sealed[:chunkSize], 0, false)
	b.SetBytes(chunkSize)
	for b.Loop() {
		if !cipher.open(plain, sealed, 0, false) {
			b.Fatal("the chunk is not authentic")
		}
	}
}
