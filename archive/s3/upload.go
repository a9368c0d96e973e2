package s3

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"math"
	"net/http"
	"sync"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/place"
)

const (
	maxParts    = 10_000
	maxPartSize = min(5<<30, math.MaxInt/4)
	minPartSize = 5 << 20
	// guessedPartSize is for an upload whose size cannot be estimated.
	guessedPartSize = 16 << 20
	// The first equalParts have one size, as Cloudflare's store demands of all. Past them the size doubles every
	// doublingParts, so that other stores still take an upload that is far larger than its estimate.
	equalParts, doublingParts = 8000, 200

	// As many parts as fit into partMemory are on their way at once, within these bounds.
	partMemory               = 128 << 20
	minParallel, maxParallel = 2, 8

	// uploadMark names the metadata by which an upload recognises its own object.
	uploadMark = "harc-upload"
	// cleanUpTime is how long the requests that an abort depends on may go on after a cancellation.
	cleanUpTime = 10 * time.Second
)

// partSize returns the size of the part with that number, which counts from 1. The estimate is 0 if there is none.
func partSize(number int, estimate int64) int {
	size := int64(guessedPartSize)
	if estimate > 0 {
		size = max(minPartSize, (estimate/equalParts>>20+1)<<20)
	}
	if number > equalParts {
		size <<= (number-equalParts-1)/doublingParts + 1
	}
	return int(min(size, maxPartSize))
}

// An upload is an object that is being written. One that fits into a part takes a single request.
type upload struct {
	store   *store
	object  object
	options place.CreateOptions
	ctx     context.Context
	stop    context.CancelCauseFunc // its cause is the first failure
	mark    map[string]string
	looked  time.Time // when the name was last seen to be free

	estimate func() int64
	begin    func() (id *string, err error) // starts the multipart upload, once
	filling  []byte                         // the next part
	parts    []*types.CompletedPart
	sending  sync.WaitGroup
	inFlight int         // parts whose buffers have not been taken back
	sent     chan []byte // their buffers
	sealed   bool
	ended    bool
}

func (s *store) Create(ctx context.Context, name string, options place.CreateOptions) (place.Destination, error) {
	o, err := parse("create", name)
	if err != nil {
		return nil, err
	}
	if o.isFolder() {
		return nil, o.wrap("create", errFolder)
	}
	u := &upload{store: s, object: o, options: options, mark: map[string]string{uploadMark: rand.Text()}, sent: make(chan []byte, maxParallel)}
	// Credentials that may only write cannot look. The condition on the last request still guards the name.
	if _, _, err = s.connect(ctx, o.bucket); err == nil && !options.Force {
		if err = u.checkFree(ctx); errors.Is(err, ErrRefused) {
			err = nil
		}
	}
	if err != nil {
		return nil, o.wrap("create", err)
	}
	u.ctx, u.stop = context.WithCancelCause(ctx)
	u.begin, u.estimate = sync.OnceValues(u.beginParts), func() int64 { return 0 }
	if options.MaxSize != nil {
		u.estimate = sync.OnceValue(options.MaxSize)
	}
	return u, nil
}

func (u *upload) head(ctx context.Context) (*sdk.HeadObjectOutput, error) {
	return call(ctx, u.store, u.object.bucket, (*sdk.Client).HeadObject, &sdk.HeadObjectInput{Bucket: &u.object.bucket, Key: &u.object.key})
}

// checkFree returns nil if there is no object of the upload's name.
func (u *upload) checkFree(ctx context.Context) error {
	_, err := u.head(ctx)
	if err == nil {
		return disk.ErrExists
	}
	if responseOf(err).StatusCode == http.StatusBadRequest { // an answer to HEAD has no body to say why
		return ErrRefused
	}
	if err = explain(err); !errors.Is(err, ErrNoObject) {
		return err
	}
	u.looked = time.Now()
	return nil
}

// afterGrace returns a context that ends cleanUpTime after the upload's.
func (u *upload) afterGrace() (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(u.ctx))
	stop := context.AfterFunc(u.ctx, func() { time.AfterFunc(cleanUpTime, cancel) })
	return ctx, func() {
		stop()
		cancel()
	}
}

// beginParts outlasts a cancellation, because an upload whose id never arrives cannot be aborted.
func (u *upload) beginParts() (id *string, err error) {
	ctx, cancel := u.afterGrace()
	defer cancel()
	out, err := call(ctx, u.store, u.object.bucket, (*sdk.Client).CreateMultipartUpload,
		&sdk.CreateMultipartUploadInput{Bucket: &u.object.bucket, Key: &u.object.key, Metadata: u.mark})
	if err != nil {
		return nil, err
	}
	return out.UploadId, nil
}

func (u *upload) failure() error { return u.object.wrap("write", context.Cause(u.ctx)) }

func (u *upload) Write(p []byte) (n int, _ error) {
	if u.sealed {
		return 0, u.object.wrap("write", fs.ErrClosed)
	}
	for n < len(p) && u.ctx.Err() == nil {
		size := minPartSize
		if len(u.parts) > 0 || len(u.filling) >= size { // a small object needs no estimate
			size = partSize(len(u.parts)+1, u.estimate())
		}
		if len(u.filling) == size {
			u.send()
			continue
		}
		if cap(u.filling) < size {
			u.filling = append(make([]byte, 0, size), u.filling...)
		}
		more := p[n:][:min(len(p)-n, size-len(u.filling))]
		u.filling, n = append(u.filling, more...), n+len(more)
	}
	return n, u.failure()
}

// send starts the part that has been filled on its way, and waits if too many are.
func (u *upload) send() {
	if len(u.parts) == maxParts {
		u.stop(failuref(nil, "it needs more than %d parts; write it in volumes", maxParts))
		return
	}
	data, part := u.filling, &types.CompletedPart{PartNumber: new(int32(len(u.parts) + 1))}
	u.parts, u.filling = append(u.parts, part), nil
	u.inFlight++
	u.sending.Go(func() {
		if err := u.sendPart(part, data); err != nil {
			u.stop(err)
		}
		u.sent <- data[:0]
	})
	for limit := min(max(partMemory/max(cap(data), 1), minParallel), maxParallel); u.inFlight >= limit || u.filling == nil && len(u.sent) > 0; {
		u.filling = <-u.sent
		u.inFlight--
	}
}

func (u *upload) sendPart(part *types.CompletedPart, data []byte) error {
	id, err := u.begin()
	if err != nil {
		return err
	}
	out, err := call(u.ctx, u.store, u.object.bucket, func(c *sdk.Client, ctx context.Context, in *sdk.UploadPartInput, more ...func(*sdk.Options)) (*sdk.UploadPartOutput, error) {
		in.Body = bytes.NewReader(data) // each call reads from the start
		return c.UploadPart(ctx, in, more...)
	}, &sdk.UploadPartInput{Bucket: &u.object.bucket, Key: &u.object.key, UploadId: id, PartNumber: part.PartNumber})
	if err == nil {
		part.ETag = out.ETag
	}
	return err
}

// Seal sends the last part.
func (u *upload) Seal() error {
	if u.sealed && !u.ended {
		return nil
	}
	if u.ctx.Err() == nil {
		u.send()
	}
	u.sending.Wait()
	u.sealed, u.filling, u.sent = true, nil, nil
	err := u.failure()
	if err != nil { // a part may be missing, so no commit must follow
		u.Abort()
	}
	return err
}

// Commit goes on after a cancellation if the upload was sealed before, so that a set of objects appears together.
func (u *upload) Commit() error {
	defer u.Abort()
	ctx := u.ctx
	switch {
	case u.ended:
		return u.object.wrap("write", fs.ErrClosed)
	case u.sealed:
		ctx = context.WithoutCancel(ctx)
	case len(u.parts) > 0:
		if err := u.Seal(); err != nil {
			return err
		}
	}
	err := u.publish(ctx)
	if err != nil && ctx.Err() == nil {
		// If the answer to a request was lost, its retry has failed on the object that the request made.
		if found, headErr := u.head(ctx); headErr == nil && found.Metadata[uploadMark] == u.mark[uploadMark] {
			err = nil
		}
	}
	u.ended = err == nil
	return u.object.wrap("write", err)
}

// publish makes the object appear.
func (u *upload) publish(ctx context.Context) error {
	if u.options.Force {
		return u.finish(ctx, nil)
	}
	// Some stores ignore the condition, so a look that is no longer fresh is repeated.
	if !u.looked.IsZero() && time.Since(u.looked) > time.Second && errors.Is(u.checkFree(ctx), disk.ErrExists) {
		return disk.ErrExists
	}
	err := u.finish(ctx, new("*"))
	switch status := responseOf(err).StatusCode; {
	case status == http.StatusPreconditionFailed, codeOf(err) == "PreconditionFailed", codeOf(err) == "ConditionalRequestConflict":
		return disk.ErrExists
	case status == http.StatusNotImplemented, status == http.StatusBadRequest: // it may be the condition that is refused
		switch taken := u.checkFree(ctx); {
		case taken == nil:
			return u.finish(ctx, nil)
		case errors.Is(taken, disk.ErrExists):
			return taken
		}
	}
	return err
}

// finish makes the request after which the object exists.
func (u *upload) finish(ctx context.Context, ifNoneMatch *string) error {
	o := u.object
	if len(u.parts) == 0 {
		_, err := call(ctx, u.store, o.bucket, func(c *sdk.Client, ctx context.Context, in *sdk.PutObjectInput, more ...func(*sdk.Options)) (*sdk.PutObjectOutput, error) {
			in.Body = bytes.NewReader(u.filling) // each call reads from the start
			return c.PutObject(ctx, in, more...)
		}, &sdk.PutObjectInput{Bucket: &o.bucket, Key: &o.key, Metadata: u.mark, IfNoneMatch: ifNoneMatch})
		return err
	}
	id, err := u.begin()
	if err != nil {
		return err
	}
	all := new(types.CompletedMultipartUpload)
	for _, part := range u.parts {
		if part.ETag == nil {
			return failuref(nil, "part %d has not been stored", *part.PartNumber)
		}
		all.Parts = append(all.Parts, *part)
	}
	_, err = call(ctx, u.store, o.bucket, (*sdk.Client).CompleteMultipartUpload,
		&sdk.CompleteMultipartUploadInput{Bucket: &o.bucket, Key: &o.key, UploadId: id, MultipartUpload: all, IfNoneMatch: ifNoneMatch})
	return err
}

// Abort makes the store drop the parts. If the store cannot be reached, they stay until a rule of the bucket removes them.
func (u *upload) Abort() {
	u.stop(fs.ErrClosed)
	u.sending.Wait()
	if !u.ended && len(u.parts) > 0 {
		if id, err := u.begin(); err == nil {
			ctx, cancel := u.afterGrace()
			defer cancel()
			_, _ = call(ctx, u.store, u.object.bucket, (*sdk.Client).AbortMultipartUpload,
				&sdk.AbortMultipartUploadInput{Bucket: &u.object.bucket, Key: &u.object.key, UploadId: id})
		}
	}
	u.ended, u.filling = true, nil
}
