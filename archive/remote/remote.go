// Package remote reads archives from web servers and object stores, over HTTP or HTTPS.
//
// It sends only GET requests, so signed URLs work. If the server has range requests, the source can seek and fetches
// what is read. Otherwise it is a stream. Requests that fail are tried again, from where they stopped.
//
// No error of this package shows a password or a query, or matches the errors that describe a bad archive.
package remote

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/harc-format/harc/archive/source"
)

const (
	defaultRetries   = 6
	defaultTimeout   = 10 * time.Second
	defaultCacheSize = 160 << 20 // holds the largest parity group that a writer makes, with its parity
	// firstFetch holds an archive's header even if that is encrypted, in a chunk of 64 KiB that follows other headers.
	firstFetch = 3 * blockSize
)

// Options adjust [Open]. The zero value is ready for use.
type Options struct {
	// Header is sent to the scheme, host and port of the URL, and to no other place that a redirect names.
	// The exception is a redirect from HTTP to HTTPS on the standard ports of the same host.
	Header http.Header
	// Retries is how often a request is tried again while no byte of it arrives. 0 means 6, and a negative number none.
	Retries int
	// Timeout is how long the server may stay silent before a request counts as failed. 0 means 10 seconds.
	// The pauses between retries start at a fiftieth of it, and double up to it.
	Timeout time.Duration
	// CacheSize bounds the memory for fetched bytes. 0 means 160 MiB, and the least is 1 MiB. The cache passes 32 MiB only
	// when a reader comes back for bytes that it has dropped, as the check of parity does.
	CacheSize int64
	// IgnoreETag tells a change of the file by its size alone, for servers that disagree on its ETag or modification time.
	// An archive's checksums still catch any other change, as damage.
	IgnoreETag bool
	// Jar keeps the cookies that servers set. If it is nil, they last until the file is closed.
	Jar http.CookieJar
	// Transport makes the requests. If it is nil, they use HTTP/1.1, the system's certificates, and the proxy that
	// [http.ProxyFromEnvironment] gives. An error of its own whose method Permanent() returns true is passed on as it is.
	Transport http.RoundTripper
}

// File is a file on a server, in the version that [Open] found. It is safe for concurrent use, except that a stream has
// one reader.
type File struct {
	client *client
	source *source.Source
	blocks *cache // nil for a stream
}

// Open makes the first request for an http or https URL. A user and password in the URL are sent as basic
// authentication. Once ctx is done, all requests end and all reads fail.
//
// The error matches [io/fs.ErrInvalid] if the URL or a header is malformed. Otherwise it is an [*Error] or that of ctx.
func Open(ctx context.Context, url string, options Options) (*File, error) {
	c, err := newClient(ctx, url, options)
	if err != nil {
		return nil, err
	}
	// Every reader needs the start of the file, and the answer shows the size and whether the server has ranges.
	first := &download{client: c, end: firstFetch}
	if err := first.start(); err != nil {
		c.close()
		return nil, err
	}
	if !first.answer.partial || first.answer.size == unknown {
		return &File{c, source.New(c.ctx, newStream(first)), nil}, nil
	}
	blocks := newCache(first, cmp.Or(options.CacheSize, defaultCacheSize))
	return &File{c, source.NewAt(c.ctx, blocks, blocks.size), blocks}, nil
}

// Source returns the file's content, which the functions of package archive and those below it take as their input.
// Its reads fail with an [*Error], with [ErrChanged], or with the error of a context.
func (f *File) Source() *source.Source { return f.source }

// Check asks the server again, and returns [ErrChanged] if the file is no longer the one that was opened.
//
// Every answer is checked as it begins, but a file that is overwritten in the middle of an answer just yields wrong bytes.
// A program should therefore call Check before it reports an archive as damaged.
func (f *File) Check() error {
	probe := &download{client: f.client, end: 1}
	if !f.source.Seekable() {
		probe.end = unknown // some stores refuse every range of an empty file
	}
	defer probe.closeAnswer()
	return probe.start()
}

// Close ends all requests and closes the connections. It always returns nil.
func (f *File) Close() error {
	f.client.close()
	return nil
}
