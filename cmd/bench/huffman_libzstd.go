package main

/*
#include <stddef.h>
#include <stdint.h>

// zstd's Huffman coder has no public header. These are the entry points of version 1.5.7, which the module
// DataDog/zstd compiles and links in.
size_t HUF_compress4X_repeat(void *dst, size_t dstSize, const void *src, size_t srcSize, unsigned maxSymbol,
	unsigned tableLog, void *workspace, size_t workspaceSize, size_t *table, int *repeat, int flags);
size_t HUF_decompress4X_hufOnly_wksp(uint32_t *table, void *dst, size_t dstSize, const void *src, size_t srcSize,
	void *workspace, size_t workspaceSize, int flags);

unsigned HUF_isError(size_t result);
const char *HUF_getErrorName(size_t result);

enum { allowAssembly = 1, maxCodeLength = 11, decoderTableLog = 12 };

static uint64_t workspace[8192];

static size_t hufEncode(void *dst, size_t dstSize, const void *src, size_t srcSize) {
	static size_t table[258];
	int repeat = 0;
	return HUF_compress4X_repeat(dst, dstSize, src, srcSize, 255, maxCodeLength, workspace, sizeof workspace,
		table, &repeat, allowAssembly);
}

static size_t hufDecode(void *dst, size_t dstSize, const void *src, size_t srcSize) {
	static uint32_t table[1 + (1 << decoderTableLog)];
	table[0] = decoderTableLog * 0x01000001;
	return HUF_decompress4X_hufOnly_wksp(table, dst, dstSize, src, srcSize, workspace, sizeof workspace, allowAssembly);
}
*/
import "C"

import (
	"errors"
	"unsafe"
)

func zstdResult(n C.size_t) (int, error) {
	if C.HUF_isError(n) != 0 {
		return 0, errors.New("libzstd: " + C.GoString(C.HUF_getErrorName(n)))
	}
	return int(n), nil
}

// zstdHuffman is the Huffman coder inside libzstd, with its assembly.
type zstdHuffman struct{}

func (zstdHuffman) encode(dst, block []byte) (int, error) {
	n, err := zstdResult(C.hufEncode(unsafe.Pointer(&dst[0]), C.size_t(len(dst)),
		unsafe.Pointer(&block[0]), C.size_t(len(block))))
	if err == nil && n <= 1 {
		return 0, errNotCoded
	}
	return n, err
}

func (zstdHuffman) decode(block, src []byte, size int) error {
	_, err := zstdResult(C.hufDecode(unsafe.Pointer(&block[0]), C.size_t(len(block)),
		unsafe.Pointer(&src[0]), C.size_t(size)))
	return err
}
