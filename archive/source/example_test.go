package source_test

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/harc-format/harc/archive/source"
)

func ExampleNew() {
	ctx := context.Background()
	file := source.New(ctx, strings.NewReader("some bytes"))
	stream := source.New(ctx, io.LimitReader(strings.NewReader("some bytes"), 4))
	fmt.Println(file.Seekable(), file.Size(), stream.Seekable())
	// Output: true 10 false
}
