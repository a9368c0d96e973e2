package remote

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/harc-format/harc/format"
)

// unknown stands for a size or an end that the server has not told.
const unknown = -1

// A version tells one content of a file from another, as far as the server helps with that.
type version struct {
	etag, modified string
	encoding       string // as Content-Encoding names it
	size           int64
}

// compare returns an error if other is not the same content as v.
func (v *version) compare(other *version) error {
	hasETags := v.etag != "" && other.etag != ""
	switch {
	case v.size != other.size && v.size != unknown && other.size != unknown:
		return fmt.Errorf("%w: it has another size", ErrChanged)
	case hasETags && v.etag != other.etag:
		return fmt.Errorf("%w: it has another ETag", ErrETag)
	case !hasETags && v.modified != other.modified && v.modified != "" && other.modified != "":
		return fmt.Errorf("%w: it has another modification time", ErrETag)
	}
	return nil
}

// An answer is a response that holds bytes of the file. Its errors, other than io.EOF, are of type *Error.
type answer struct {
	version
	partial  bool  // the server has served a range
	position int64 // in the file, of the next byte
	// delimited says that the response marks its own end, so that it cannot be cut short unnoticed.
	delimited bool
	err       error // that ended the body

	client     *client
	response   *http.Response
	body       io.Reader // what is left of it
	ctx        context.Context
	cancel     context.CancelCauseFunc
	stallTimer *time.Timer // ends the request if the server stays silent; it runs only during a wait
}

// ask makes one attempt to get the bytes from offset to end, which may be unknown. The answer may start before offset, and
// may end anywhere. It ends early if ctx is done before ask returns.
func (c *client) ask(ctx context.Context, offset, end int64) (*answer, error) {
	a := &answer{client: c}
	a.ctx, a.cancel = context.WithCancelCause(c.ctx)
	a.stallTimer = time.AfterFunc(c.timeout, func() {
		c.closeIdleConnections() // they are probably broken too
		a.cancel(&Error{text: fmt.Sprintf("the server has sent nothing for %v", c.timeout), temporary: true})
	})
	defer a.stallTimer.Stop()
	defer context.AfterFunc(ctx, func() { a.cancel(nil) })()

	var err error
	if a.response, err = c.get(a.ctx, rangeHeader(offset, end)); err != nil {
		err = a.explain(err)
		a.cancel(nil)
		return nil, err
	}
	a.body = a.response.Body
	if err := a.readHeader(offset); err != nil {
		a.discard()
		return nil, err
	}
	c.slots.count(1, 0)
	return a, nil
}

func rangeHeader(offset, end int64) string {
	switch {
	case end != unknown:
		return fmt.Sprintf("bytes=%d-%d", offset, end-1)
	case offset > 0:
		return fmt.Sprintf("bytes=%d-", offset)
	}
	return ""
}

// readHeader checks that the response holds the version of the file that was opened, from offset or before it.
func (a *answer) readHeader(offset int64) error {
	r := a.response
	a.size, a.encoding = r.ContentLength, strings.ToLower(r.Header.Get("Content-Encoding"))
	if !a.client.ignoreETag {
		// Servers that compress on demand mark the same ETag as weak.
		a.etag, a.modified = strings.TrimPrefix(r.Header.Get("ETag"), "W/"), r.Header.Get("Last-Modified")
	}
	a.partial = r.StatusCode == http.StatusPartialContent
	a.delimited = r.ContentLength >= 0 || len(r.TransferEncoding) > 0 || r.ProtoMajor > 1
	if !a.partial && r.StatusCode != http.StatusOK {
		return a.client.refusal(r)
	}
	pinned := a.client.pinned.Load()
	if err := a.checkEncoding(pinned); err != nil {
		return err
	}
	if a.partial {
		var ok bool
		a.position, a.size, ok = parseContentRange(r.Header.Get("Content-Range"))
		if !ok || a.position > offset {
			return permanentf("the server answers with another range than was asked for")
		}
	}
	if pinned == nil {
		return nil
	}
	return pinned.compare(&a.version)
}

var errRecoded = permanentf("the server compresses the file, although it was asked not to")

// checkEncoding refuses a body that is a compressed form of the file. Some servers also name the encoding of a file that is
// itself compressed, and send that as it is. Its name shows that, or else the tar archive inside.
func (a *answer) checkEncoding(pinned *version) error {
	r := a.response
	switch {
	case !slices.Contains([]string{"gzip", "x-gzip", "deflate", "br", "zstd"}, a.encoding),
		slices.Contains([]string{".gz", ".tgz", ".zst", ".tzst"}, path.Ext(r.Request.URL.Path)),
		pinned != nil && pinned.encoding == a.encoding:
		return nil
	case pinned != nil, a.partial && r.ContentLength < 0: // a range of a stored file has a known length
		return errRecoded
	}
	var taken bytes.Buffer
	start := make([]byte, format.SniffSize)
	expanded, err := gzip.NewReader(io.TeeReader(io.LimitReader(a, firstFetch), &taken))
	if err == nil {
		_, err = io.ReadFull(expanded, start)
	}
	if failure, ok := errors.AsType[*Error](err); ok {
		return failure
	}
	if err != nil || format.Sniff(start) != "tar" {
		return errRecoded
	}
	a.body, a.position, a.err = io.MultiReader(&taken, a.body), 0, nil
	return nil
}

// parseContentRange parses "bytes FIRST-LAST/SIZE", in which SIZE may be an asterisk.
func parseContentRange(value string) (first, size int64, ok bool) {
	var last int64
	if _, err := fmt.Sscanf(value, "bytes %d-%d/*", &first, &last); err == nil {
		return first, unknown, 0 <= first && first <= last
	}
	const maxSize = 1 << 62 // sums of offsets must not overflow
	_, err := fmt.Sscanf(value, "bytes %d-%d/%d", &first, &last, &size)
	return first, size, err == nil && 0 <= first && first <= last && last < size && size <= maxSize
}

// Read repeats its first error.
func (a *answer) Read(p []byte) (n int, _ error) {
	if a.err == nil {
		a.stallTimer.Reset(a.client.timeout)
		n, a.err = a.body.Read(p)
		a.stallTimer.Stop()
		a.position += int64(n)
		if a.err != nil && a.err != io.EOF { //nolint:errorlint // io.Reader's contract
			a.err = a.explain(a.err)
		}
	}
	return n, a.err
}

// explain describes a failure, which is the server's silence if the timer has ended the request.
func (a *answer) explain(err error) error {
	if stalled, ok := context.Cause(a.ctx).(*Error); ok { //nolint:errorlint // the timer's error is not wrapped
		return stalled
	}
	target := a.client.origin
	if a.response != nil {
		target = a.response.Request.URL
	}
	return networkError(err, target, true)
}

// close ends an answer that ask has returned.
func (a *answer) close() {
	a.discard()
	a.client.slots.count(0, 1)
}

func (a *answer) discard() {
	_ = a.response.Body.Close() // it was only read
	a.cancel(nil)
}
