package main

// #cgo LDFLAGS: -l:libzstd.a
// #include <zstd.h>
import "C"

import (
	"errors"
	"unsafe"
)

func zstdResult(n C.size_t) (int, error) {
	if C.ZSTD_isError(n) != 0 {
		return 0, errors.New("libzstd: " + C.GoString(C.ZSTD_getErrorName(n)))
	}
	return int(n), nil
}

func zstdCompress(src []byte, level int) ([]byte, error) {
	dst := make([]byte, C.ZSTD_compressBound(C.size_t(len(src))))
	n, err := zstdResult(C.ZSTD_compress(unsafe.Pointer(&dst[0]), C.size_t(len(dst)),
		unsafe.Pointer(&src[0]), C.size_t(len(src)), C.int(level)))
	return dst[:n], err
}

// zstdDecoder is a libzstd context, reused so that its set-up is not measured.
type zstdDecoder struct{ context *C.ZSTD_DCtx }

func newZstdDecoder() zstdDecoder { return zstdDecoder{C.ZSTD_createDCtx()} }

func (d zstdDecoder) close() { C.ZSTD_freeDCtx(d.context) }

func (d zstdDecoder) decode(dst, src []byte) error {
	_, err := zstdResult(C.ZSTD_decompressDCtx(d.context, unsafe.Pointer(&dst[0]), C.size_t(len(dst)),
		unsafe.Pointer(&src[0]), C.size_t(len(src))))
	return err
}
