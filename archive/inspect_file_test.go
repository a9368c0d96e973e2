package archive_test

import (
	"bytes"
	"errors"
	"io/fs"
	"testing"

	"github.com/harc-format/harc/archive"
)

func TestReadStreamRefusesAStreamThatTheBlockLacks(t *testing.T) {
	for _, index := range []int{-1, 0} {
		if _, err := new(archive.Block).ReadStream(bytes.NewReader(nil), index); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("stream %d gives %v", index, err)
		}
	}
}
