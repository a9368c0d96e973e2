// Command traced runs the codec once, on its main thread, for the suite "simulated" to trace under an emulator.
//
//	traced encode LEVEL <data >stored
//	traced decode SIZE <stored >data
package main

import (
	"errors"
	"io"
	"log"
	"os"
	"runtime"
	"strconv"

	"github.com/harc-format/harc/codec"
)

// spare is the room after both buffers of a decoder. In an archive, other pieces follow all but the last.
const spare = 32 << 10

func init() { runtime.LockOSThread() }

func main() {
	if err := run(os.Args[1:]); err != nil {
		log.Fatalln(err)
	}
}

func run(arguments []string) error {
	if _, err := codec.Kernel(); err != nil {
		return err
	}
	if len(arguments) != 2 {
		return errors.New("use encode LEVEL or decode SIZE")
	}
	n, err := strconv.Atoi(arguments[1])
	if err != nil {
		return err
	}
	input, err := io.ReadAll(os.Stdin)
	if err != nil {
		return err
	}
	convert := decode
	if arguments[0] == "encode" {
		convert = encode
	}
	output, err := convert(input, n)
	if err != nil {
		return err
	}
	_, err = os.Stdout.Write(output)
	return err
}

func encode(data []byte, level int) ([]byte, error) {
	encoder, err := codec.NewEncoder(codec.LZ, level)
	if err != nil {
		return nil, err
	}
	return encoder.Encode(nil, data, []codec.Piece{{Size: len(data)}}), nil
}

func decode(stored []byte, size int) ([]byte, error) {
	window, src := make([]byte, size+spare), make([]byte, len(stored)+spare)
	copy(src, stored)
	return window[:size], new(codec.Decoder).Decode(window, src, []codec.Piece{{Size: size, Stored: len(stored)}})
}
