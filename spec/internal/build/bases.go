package build

import "encoding/binary"

// FeatureBases is the bit in the header that allows bases.
const FeatureBases = 1 << 3

// Base is an entry in a frame's list of bases.
type Base struct {
	Name    string
	Sources []BaseSource
}

// BaseSource is a frame of a base.
type BaseSource struct {
	Offset, WindowSize, Weight, Checksum uint64
	Window                               []byte
}

// Copied is an entry in the page list's list of bases.
type Copied struct {
	Name  string
	Bytes uint64
}

// AsSource returns the frame with a number, counted from 0, as another archive lists it. The frame may have no sources.
func (a *Archive) AsSource(number int) BaseSource {
	f := a.frames[number]
	header := a.Bytes[f.offset:]
	weight := RecordHeaderSize + uint64(le.Uint32(header[8:])) + uint64(le.Uint32(header[12:])) + uint64(len(f.window))
	table := header[RecordHeaderSize:]
	next := func() uint64 {
		value, n := binary.Uvarint(table)
		table = table[n:]
		return value
	}
	next()
	for range Extras + 1 {
		if size := next(); size > 0 {
			weight += size
			next()
		}
	}
	return BaseSource{f.offset, uint64(len(f.window)), weight, le.Uint64(header[32:]), f.window}
}

func baseWindows(bases []Base) (windows [][]byte) {
	for _, base := range bases {
		for _, s := range base.Sources {
			windows = append(windows, s.Window)
		}
	}
	return windows
}

func listBases(bases []Base) []byte {
	if bases == nil {
		return nil
	}
	list := Varints(0, uint64(len(bases)))
	for _, base := range bases {
		list = append(appendString(list, base.Name), Varints(uint64(len(base.Sources)))...)
		var previous uint64
		for _, s := range base.Sources {
			list = le.AppendUint64(append(list, Varints(s.Offset-previous, s.WindowSize, s.Weight-s.WindowSize)...), s.Checksum)
			previous = s.Offset
		}
	}
	return list
}

// Night returns what may follow the pages in the page list.
func Night(started uint64, recipients string, bases ...Copied) []byte {
	night := append(appendString(appendDelta(nil, started, 0), recipients), Varints(uint64(len(bases)))...)
	for _, base := range bases {
		night = append(appendString(night, base.Name), Varints(base.Bytes)...)
	}
	return night
}
