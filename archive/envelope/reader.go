package envelope

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"filippo.io/age"

	"github.com/harc-format/harc/archive/envelope/internal/payload"
	"github.com/harc-format/harc/archive/internal/carrier"
	"github.com/harc-format/harc/archive/internal/memory"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Options configure [Open] and [Verify]. The zero value opens only plain archives.
type Options struct {
	// Identities are the private keys to try.
	Identities []age.Identity
	// Passphrase is called only for an archive that is encrypted with a passphrase. An empty result means that there is
	// none, and an error is returned as it is. The passphrase is also tried in the Unicode forms NFC and NFD, and without
	// any spaces around it.
	Passphrase func() (string, error)
	// Salvage makes [Open] go on past damage, for a reader that salvages too. What fails authentication then reads as zero
	// bytes, and [Reader.Damage] tells of it. A carrier is read as a stream.
	Salvage bool
	// RequireEncryption refuses an input that is not encrypted, with [ErrNotEncrypted]. Without it, whoever can replace
	// an encrypted archive by a plain one needs no key to do so.
	RequireEncryption bool
	// Notice, if not nil, is told what does not stop the call: [ErrNotEncrypted], and the error of each identity that
	// could not be used, such as one that is locked.
	Notice func(error)
}

func (o Options) notify(notices ...error) {
	for _, notice := range notices {
		if o.Notice != nil {
			o.Notice(notice)
		}
	}
}

// admitPlain deals with an input that is not encrypted.
func (o Options) admitPlain() error {
	if o.RequireEncryption {
		return ErrNotEncrypted
	}
	o.notify(ErrNotEncrypted)
	return nil
}

// Reader is an archive with its encryption taken off, if it has any.
type Reader struct {
	src    *source.Source
	key    *Key
	parity int

	// For a salvage:
	log     *payload.Log
	salvage *carrier.Salvage
	copied  spool.Spool // a carrier from a stream, if it had to be repaired
}

// Open recognises an encrypted archive by its content, and finds its key. Any other input is passed through, at the cost of
// looking at its first bytes.
//
// If no key fits, the error is a [*KeyError]. Damage, now or when the source is read, matches [format.ErrDamaged].
func Open(ctx context.Context, r io.Reader, options Options) (*Reader, error) {
	s, err := recognize(ctx, r, options.Salvage)
	if err != nil {
		return nil, err
	}
	return s.open(options, options.Salvage)
}

// Source returns the archive. It can seek if the input can, unless that is an age file in text form or a carrier that is
// salvaged. Only the chunks that are read are decrypted, each by the goroutine that reads it.
func (r *Reader) Source() *source.Source { return r.src }

// Key returns the key of the archive, or nil if it is not encrypted.
func (r *Reader) Key() *Key { return r.key }

// Parity returns the percentage of parity that the carrier was written with, or 0 if there is no carrier.
func (r *Reader) Parity() int { return r.parity }

// Damage returns the first damage that a salvage has passed over so far, or nil. It must not be called during a read.
func (r *Reader) Damage() error {
	if r.salvage != nil && r.salvage.Fault() != nil {
		return r.salvage.Fault()
	}
	if r.log != nil {
		if faults := r.log.Faults(); len(faults) > 0 {
			return faults[0].Err
		}
	}
	return nil
}

// Close removes the temporary file that a salvage may have needed. It does not close the input.
func (r *Reader) Close() error { return r.copied.Close() }

// open takes off the layers. With options.Salvage it goes on past chunks that are not authentic, and with salvageCarrier
// past damage to a carrier.
func (s *stored) open(options Options, salvageCarrier bool) (_ *Reader, err error) {
	r := &Reader{src: s.src, parity: s.parity}
	switch {
	case s.wrapping == unwrapped:
		err = options.admitPlain()
	case s.wrapping == inArmor:
		r.src = source.New(s.ctx, dearmor(s.src))
	case s.wrapping == inCarrier && salvageCarrier:
		if r.salvage, err = s.salvageCargo(&r.copied); err == nil {
			r.src = source.New(s.ctx, r.salvage)
		}
	case s.wrapping == inCarrier:
		r.src, err = s.cargo()
	}
	if err == nil && s.wrapping != unwrapped {
		err = r.decrypt(s.ctx, options)
	}
	if err != nil {
		err = s.blameDamage(err)
		_ = r.Close() // nothing in its file is needed
		return nil, err
	}
	return r, nil
}

// blameDamage replaces the error for a wrong key or a high work factor if the frame that holds the age header is damaged,
// since that looks the same. A stream has had that frame checked.
func (s *stored) blameDamage(err error) error {
	var otherCause string
	if key, ok := errors.AsType[*KeyError](err); ok && key.Wrong {
		otherCause = "the key is wrong"
	} else if errors.Is(err, errWorkFactor) || errors.Is(err, memory.ErrShort) {
		otherCause = "its scrypt work factor is too high"
	}
	if otherCause == "" || s.wrapping != inCarrier || !s.src.Seekable() {
		return err
	}
	start, readErr := s.peek(carrier.StartSize)
	if readErr != nil {
		return readErr
	}
	if _, damage := carrier.FirstPiece(start); damage != nil {
		return fmt.Errorf("%w; either that has hit the age header, or %s", damage, otherCause)
	}
	return err
}

// decrypt replaces the reader's source, which is an age file, by its plaintext.
func (r *Reader) decrypt(ctx context.Context, options Options) error {
	header, nonce, rest, err := readHeader(source.New(ctx, r.src))
	if err != nil {
		return err
	}
	if r.key, err = options.unlock(header); err != nil {
		return err
	}
	if options.Salvage {
		r.log = new(payload.Log)
	}
	params := payload.Params{Start: r.key.payloadStart(), Log: r.log}
	if params.Cipher, err = payload.NewCipher(r.key.fileKey, nonce); err != nil {
		return err
	}
	if !r.src.Seekable() {
		r.src = source.New(ctx, payload.NewStream(rest, params))
		return nil
	}
	file, err := payload.OpenFile(r.src, params)
	if err == nil {
		r.src = source.NewAt(ctx, file, file.Size())
	}
	return err
}

// cargo returns the age file in a carrier.
func (s *stored) cargo() (*source.Source, error) {
	start, err := s.peek(format.HeaderSize)
	if err != nil {
		return nil, err
	}
	if err := carrier.CheckHeader(start); err != nil {
		return nil, err
	}
	if !s.src.Seekable() {
		return source.New(s.ctx, carrier.NewStream(s.src)), nil
	}
	file, err := carrier.OpenFile(s.src)
	if err != nil {
		return nil, err
	}
	return source.NewAt(s.ctx, file, file.Size()), nil
}

// salvageCargo returns what is left of the age file in a carrier. All depends on the age header, so a damaged first frame is
// repaired if possible. For that, a stream is copied.
func (s *stored) salvageCargo(copied *spool.Spool) (*carrier.Salvage, error) {
	start, err := s.peek(carrier.StartSize)
	if err != nil {
		return nil, err
	}
	first, damage := carrier.FirstPiece(start)
	if damage == nil {
		return carrier.NewSalvage(s.src, first), nil
	}
	if !s.src.Seekable() {
		if _, err := io.Copy(copied, s.src); err != nil {
			return nil, err
		}
		s.src = source.NewAt(s.ctx, copied, copied.Size())
	}
	if first, err = s.mendFirstPiece(start); first == nil {
		return nil, cmp.Or(err, format.Errorf("", 0, "the age header is destroyed, and parity cannot restore it"))
	}
	return carrier.NewSalvage(s.src, first), nil
}

// mendFirstPiece returns the cargo in a carrier's first frame, which is damaged, or nil if nothing is left of it.
func (s *stored) mendFirstPiece(start []byte) ([]byte, error) {
	mended, _, err := parity.Mend(s.ctx, s.src, s.src.Size())
	if errors.Is(err, format.ErrDamaged) || errors.Is(err, format.ErrNotArchive) {
		return carrier.GuessFirstPiece(start), nil
	}
	if err != nil {
		return nil, err
	}
	defer mended.Close() //nolint:errcheck // nothing in its file is needed
	if start, err = io.ReadAll(io.NewSectionReader(mended, 0, int64(carrier.StartSize))); err != nil {
		return nil, err
	}
	return carrier.FirstPiece(start)
}
