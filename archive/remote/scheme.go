package remote

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"strings"

	"github.com/harc-format/harc/archive/place"
)

var errReadOnly = fmt.Errorf("%w: a web server's files can only be read, by name", errors.ErrUnsupported)

// Scheme lets package stack open http and https URLs.
func Scheme(options Options) place.Scheme { return &scheme{options} }

type scheme struct{ options Options }

func (*scheme) Handles(name string) bool {
	prefix, _, found := strings.Cut(name, "://")
	return found && (strings.EqualFold(prefix, "http") || strings.EqualFold(prefix, "https"))
}

// cutQuery splits a URL before its query or fragment.
func cutQuery(rawURL string) (address, query string) {
	if at := strings.IndexAny(rawURL, "?#"); at >= 0 {
		return rawURL[:at], rawURL[at:]
	}
	return rawURL, ""
}

// Split leaves the query with the folder, because a token in it may hold for all files there.
func (*scheme) Split(name string) (folder, file string) {
	address, query := cutQuery(name)
	start := strings.LastIndexByte(address, '/') + 1
	file, err := url.PathUnescape(address[start:])
	if err != nil || strings.Count(address, "/") < 3 { // there is no path
		return name, ""
	}
	return address[:start] + query, file
}

func (*scheme) Join(folder, file string) string {
	address, query := cutQuery(folder)
	return strings.TrimSuffix(address, "/") + "/" + url.PathEscape(file) + query
}

func (s *scheme) Open(ctx context.Context, name string) (place.File, error) {
	file, err := Open(ctx, name, s.options)
	if err != nil {
		return nil, err
	}
	return placedFile{file}, nil
}

type placedFile struct{ *File }

// LimitCache lowers the size of the cache, before the first read.
func (f placedFile) LimitCache(size int64) {
	if c := f.blocks; c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.setMaxSize(min(size, int64(c.maxCapacity)*blockSize))
	}
}

// Check passes over a failure to ask, which says nothing about the file.
func (f placedFile) Check() error {
	if err := f.File.Check(); errors.Is(err, ErrChanged) {
		return err
	}
	return nil
}

func (*scheme) Create(_ context.Context, name string, _ place.CreateOptions) (place.Destination, error) {
	return nil, &fs.PathError{Op: "create", Path: Redact(name), Err: errReadOnly}
}

func (*scheme) List(context.Context, string, string) ([]place.Info, error) { return nil, errReadOnly }
func (*scheme) Remove(context.Context, string) error                       { return errReadOnly }
