package main

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/harc-format/harc/codec"
	"github.com/klauspost/compress/zstd"
)

const decodeRounds = 7

// benchDecode compares decoding on one core, in memory. Both sides get the same frames at their level 3, and no checksum.
func benchDecode(s *setup) error {
	files, err := s.largeFiles()
	if err != nil {
		return err
	}
	peerName, peer := "libzstd", newZstdDecoder()
	if s.tier == "portable" {
		d, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1))
		if err != nil {
			return err
		}
		defer d.Close()
		peerName = "Go zstd, noasm"
		peer = func(dst, src []byte) error {
			_, err := d.DecodeAll(src, dst[:0])
			return err
		}
	}

	startTable("Decoding the default level, "+s.tier, "File", "harc MB/s", peerName+" MB/s", "Ratio")
	var ratios []float64
	for _, f := range files {
		own, other, err := timeDecoding(f.data, false, peer)
		if err != nil {
			return err
		}
		ratios = append(ratios, other.Seconds()/own.Seconds())
		printRow(f.name, megabytesPerSecond(len(f.data), own), megabytesPerSecond(len(f.data), other), times(ratios[len(ratios)-1]))
	}
	printRow("Geometric mean", "", "", times(geometricMean(ratios)))
	return nil
}

func timeDecoding(data []byte, numbers bool, peer func(dst, src []byte) error) (own, other time.Duration, err error) {
	encoder, err := codec.NewEncoder(codec.LZ, codec.DefaultLevel)
	if err != nil {
		return 0, 0, err
	}
	encoder.Numbers = numbers
	decoder := codec.Decoder{Numbers: numbers}
	buffer := make([]byte, encoder.WindowSize(), encoder.WindowSize()+64)
	for frame := range slices.Chunk(data, encoder.WindowSize()) {
		pieces := []codec.Piece{{Size: len(frame)}}
		ours := encoder.Encode(nil, slices.Clone(frame), pieces)
		theirs, err := zstdCompress(frame, 3)
		if err != nil {
			return 0, 0, err
		}
		out := buffer[:len(frame)]
		contestants := []func() error{
			func() error { return decoder.Decode(out, ours, pieces) },
			func() error { return peer(out, theirs) },
		}
		for _, decode := range contestants {
			clear(out)
			if err := decode(); err != nil || !bytes.Equal(out, frame) {
				return 0, 0, errors.Join(errors.New("a frame did not come back"), err)
			}
		}
		best, err := bestTimes(decodeRounds, contestants...)
		if err != nil {
			return 0, 0, err
		}
		own, other = own+best[0], other+best[1]
	}
	return own, other, nil
}
