package main

import (
	"errors"

	libzstd "github.com/DataDog/zstd"
)

func zstdCompress(src []byte, level int) ([]byte, error) {
	return libzstd.CompressLevel(nil, src, level)
}

// newZstdDecoder returns a function that fills dst from src. It reuses one context, so that its set-up is not measured.
func newZstdDecoder() func(dst, src []byte) error {
	context := libzstd.NewCtx()
	return func(dst, src []byte) error {
		n, err := context.DecompressInto(dst, src)
		if err == nil && n != len(dst) {
			return errors.New("libzstd decoded too few bytes")
		}
		return err
	}
}
