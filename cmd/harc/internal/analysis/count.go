package analysis

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/harc-format/harc/codec/huffman"
)

// chunkSize is what a worker reads at a time: small enough to be counted while it is still in the cache.
const chunkSize = 256 << 10

// Count returns the histogram of a stream. The workers take turns to read, and count side by side.
// They report the bytes that they have counted to progress.
func Count(r io.Reader, workers int, progress func(int64)) (*huffman.Histogram, error) {
	var mu sync.Mutex
	var failed error // It is kept because a terminal can be read again after it has reported its end.
	return count(workers, progress, func(chunk []byte) (n int, err error) {
		mu.Lock()
		defer mu.Unlock()
		if failed == nil {
			n, failed = io.ReadFull(r, chunk)
		}
		return n, failed
	})
}

// CountAt is like Count, but the workers also read side by side.
func CountAt(r io.ReaderAt, workers int, progress func(int64)) (*huffman.Histogram, error) {
	var end atomic.Int64
	return count(workers, progress, func(chunk []byte) (int, error) {
		return r.ReadAt(chunk, end.Add(chunkSize)-chunkSize)
	})
}

func count(workers int, progress func(int64), fillNext func(chunk []byte) (int, error)) (*huffman.Histogram, error) {
	parts := make([]huffman.Histogram, workers)
	var group errgroup.Group
	for i := range parts {
		group.Go(func() error {
			chunk := make([]byte, chunkSize)
			for {
				n, err := fillNext(chunk)
				parts[i].Add(chunk[:n])
				progress(int64(n))
				if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
					return nil
				}
				if err != nil {
					return err
				}
			}
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	var sum huffman.Histogram
	for i := range parts {
		for symbol, n := range parts[i] {
			sum[symbol] += n
		}
	}
	return &sum, nil
}
