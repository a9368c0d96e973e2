package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/remote"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
)

var (
	headerFlag = cmdline.Flag{Name: "header", Value: "HEADER", Repeats: true,
		Help: "send the header 'Name: value', or each line of @FILE (@- for standard input), to the host of an archive's URL"}
	httpRetriesFlag = cmdline.Flag{Name: "http-retries", Value: "N", Help: "try a failed HTTP request again up to N times in a row (default 6)"}
	httpTimeoutFlag = cmdline.Flag{Name: "http-timeout", Value: "SECONDS", Help: "fail an HTTP request when the server is silent for this long (default 10)"}
	ignoreETagFlag  = cmdline.Flag{Name: "http-ignore-etag",
		Help: "tell a change of the archive by its size and checksums alone, for servers that disagree on its ETag"}

	// urlFlags are the part of readingFlags that applies to URLs.
	urlFlags = []cmdline.Flag{headerFlag, httpRetriesFlag, httpTimeoutFlag, ignoreETagFlag, instanceRoleFlag}
)

// These are shared by all URLs of a run.
var (
	cookies, _   = cookiejar.New(nil) // it never fails
	stdinHeaders = sync.OnceValues(func() ([]string, error) { return readHeaderLines(os.Stdin) })
)

// isURL reports whether an operand names an archive on a web server or in an object store.
func isURL(operand string) bool {
	scheme, _, found := strings.Cut(operand, "://")
	return found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https")) || isS3(operand)
}

// redact returns an operand as messages show it.
func redact(operand string) string {
	if isURL(operand) && !isObjectName(operand) {
		return remote.Redact(operand)
	}
	return operand
}

// redactArguments removes the secrets of every URL on the command line from a message. It is needed for messages that repeat
// an argument which stands in the wrong place, or has a scheme that harc does not know.
func redactArguments(message string, args []string) string {
	var urls []string
	for _, arg := range args {
		if _, value, ok := strings.Cut(arg, "="); ok && strings.HasPrefix(arg, "-") {
			arg = value
		}
		if strings.Contains(arg, "://") && strings.ContainsAny(arg, "@?") && !isObjectName(arg) {
			urls = append(urls, arg)
		}
	}
	slices.SortFunc(urls, func(a, b string) int { return len(b) - len(a) }) // one may be the start of another
	for _, url := range urls {
		shown := escape.Text(remote.Redact(url))
		message = strings.NewReplacer(url, shown, escape.Text(url), shown).Replace(message)
	}
	return message
}

// schemes returns the scheme that a name needs, if any. The flags of the others are not looked at.
func (s *session) schemes(name string) ([]place.Scheme, error) {
	if !isURL(name) {
		return nil, nil
	}
	// A write to a broken connection raises SIGPIPE too. If standard output is closed, the failed write ends the command.
	signal.Ignore(syscall.SIGPIPE)
	options, err := s.remoteOptions()
	if isS3(name) {
		return []place.Scheme{s.objectStore(options)}, err
	}
	return []place.Scheme{remote.Scheme(options)}, err
}

func (s *session) remoteOptions() (remote.Options, error) {
	const maxRetries, maxSeconds = 1_000_000, 86_400
	retries, retriesErr := s.args.Int(httpRetriesFlag, 0, maxRetries)
	if retries == 0 && s.args.Has(httpRetriesFlag) {
		retries = -1
	}
	seconds, timeoutErr := s.args.Int(httpTimeoutFlag, 1, maxSeconds)
	header, headerErr := parseHeaders(s.args.Strings(headerFlag))
	options := remote.Options{
		Header: header, Retries: int(retries), Timeout: time.Duration(seconds) * time.Second,
		Jar: cookies, IgnoreETag: s.args.Has(ignoreETagFlag),
	}
	mountCache, cacheErr := s.cacheSize()
	if mountCache > 0 {
		options.CacheSize = max(mountCache/4, 1) // a frame is stored in about a quarter of its size
	}
	return options, cmp.Or(retriesErr, timeoutErr, headerErr, cacheErr)
}

// parseHeaders parses the values of --header. Its errors do not repeat them, since they hold tokens.
func parseHeaders(values []string) (http.Header, error) {
	header := http.Header{}
	for _, value := range values {
		lines := []string{value}
		if name, ok := strings.CutPrefix(value, "@"); ok {
			var err error
			if lines, err = readHeaderFile(name); err != nil {
				return nil, fmt.Errorf("--header: %w", err)
			}
		}
		for _, line := range lines {
			name, content, ok := strings.Cut(line, ":")
			if !ok {
				return nil, &cmdline.UsageError{Problem: "a header has no colon", Hint: "write it like --header 'Authorization: Bearer TOKEN'"}
			}
			header.Add(name, strings.TrimSpace(content))
		}
	}
	return header, nil
}

func readHeaderFile(name string) ([]string, error) {
	if name == stdio {
		return stdinHeaders()
	}
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	return readHeaderLines(file)
}

// readHeaderLines returns the lines of a text file, however an editor has saved it.
func readHeaderLines(file *os.File) ([]string, error) {
	limited := &io.LimitedReader{R: file, N: http.DefaultMaxHeaderBytes}
	lines, err := disk.ReadList(limited, false)
	if limited.N == 0 {
		return nil, fmt.Errorf("%s is too large to hold headers", file.Name())
	}
	return lines, err
}

// adviseOnNetwork adds advice to an error of package remote, and returns any other as it is.
func adviseOnNetwork(err error) error {
	if errors.Is(err, remote.ErrETag) {
		return hinted{err, "run the command again once the upload is complete; if there is none, --http-ignore-etag relies on size and checksums"}
	}
	if errors.Is(err, remote.ErrChanged) {
		return hinted{err, "run the command again once the upload is complete"}
	}
	failure, ok := errors.AsType[*remote.Error](err)
	if !ok {
		return err
	}
	switch failure.StatusCode {
	case http.StatusUnauthorized, http.StatusForbidden:
		return hinted{err, "give a token with --header 'Authorization: Bearer TOKEN'; a signed URL must be in quotes, and may have expired"}
	case http.StatusNotFound, http.StatusGone:
		return hinted{err, "check the spelling of the URL"}
	case http.StatusProxyAuthRequired:
		return hinted{err, "put the proxy's user and password into HTTP_PROXY or HTTPS_PROXY, as in http://USER:PASSWORD@HOST:PORT"}
	}
	return hinted{err, "check the URL, the network and the proxy variables; --http-retries and --http-timeout allow more time"}
}
