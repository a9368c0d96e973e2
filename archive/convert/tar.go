package convert

import (
	"bytes"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/decompress"
	"github.com/harc-format/harc/archive/convert/internal/tar"
)

// damageSearch is how much of a stream that holds no tar archive is expanded to look for damage.
const damageSearch = 16 << 20

// openTar opens a tar archive. The compression is empty for a plain one.
func openTar(in *input, compression decompress.Method) *foreign {
	var decoders decompress.Decoders
	start := func() (members, error) {
		if compression == "" {
			return tar.NewReader(in.open()), nil
		}
		return openCompressedTar(in.open(), &decoders, compression)
	}
	return &foreign{in: in, start: start, cheapHeaders: compression == "", simulation: newSimulation(true, 0)}
}

func openCompressedTar(src io.Reader, decoders *decompress.Decoders, compression decompress.Method) (*tar.Reader, error) {
	what := fmt.Sprintf("the %s stream", compression)
	expanded, err := decoders.Open(compression, src, 0)
	if err != nil {
		return nil, classify(what, err)
	}
	plain := classifyingReader{expanded, what}
	start, err := io.ReadAll(io.LimitReader(plain, tar.BlockSize))
	if err != nil {
		return nil, err
	}
	if sniff(start) != string(Tar) {
		// Damage may have garbled the start, and shows only at the stream's next checksum.
		if _, err := io.Copy(io.Discard, io.LimitReader(plain, damageSearch)); err != nil {
			return nil, err
		}
		return nil, fmt.Errorf("%w: %s holds no tar archive", archive.ErrUnsupported, what)
	}
	return tar.NewReader(io.MultiReader(bytes.NewReader(start), plain)), nil
}
