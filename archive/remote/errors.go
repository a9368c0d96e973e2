package remote

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// ErrChanged says that the file was replaced, changed or removed after it had been opened.
var ErrChanged = errors.New("the file changed on the server while it was being read")

// ErrETag says that the file has kept its size, but has another ETag or modification time. It has changed, or else several
// servers answer for it and do not agree on those; see [Options.IgnoreETag]. It matches [ErrChanged].
var ErrETag error = etagError{}

type etagError struct{}

func (etagError) Unwrap() error { return ErrChanged }
func (etagError) Error() string {
	return ErrChanged.Error() + ", or the servers behind a load balancer disagree about it"
}

const maxRetryAfter = 2 * time.Minute

// Error is a failure of the network or the server.
//
// It keeps only the text of its cause. The cause itself may hold a URL with its secrets, or match [io.ErrUnexpectedEOF],
// which readers take for a truncated archive.
type Error struct {
	// StatusCode is the HTTP status with which the server or the proxy refused, or 0 if the failure is of another kind.
	StatusCode int

	text      string
	temporary bool          // another try may succeed
	wait      time.Duration // how long the server asks to be left alone
}

// Error leaves out characters that a terminal would act on, since the server chooses a part of the text.
func (e *Error) Error() string {
	return strings.Join(strings.FieldsFunc(e.text, func(r rune) bool { return !unicode.IsPrint(r) }), "?")
}

// Is makes the statuses 404 and 410 match [fs.ErrNotExist], and 401 and 403 [fs.ErrPermission].
func (e *Error) Is(target error) bool {
	return target == fs.ErrNotExist && (e.StatusCode == http.StatusNotFound || e.StatusCode == http.StatusGone) ||
		target == fs.ErrPermission && (e.StatusCode == http.StatusUnauthorized || e.StatusCode == http.StatusForbidden)
}

func permanentf(format string, args ...any) *Error { return &Error{text: fmt.Sprintf(format, args...)} }

var errDropped = &Error{text: "the connection was closed before the answer was complete", temporary: true}

func isTemporary(err error) bool {
	failure, ok := errors.AsType[*Error](err)
	return ok && failure.temporary
}

func isTemporaryStatus(code int) bool {
	return code == http.StatusRequestTimeout || code == http.StatusTooManyRequests || code/100 == 5
}

// statusError describes a refusal. It leaves out the sender's own words, which often repeat the request.
func statusError(sender string, response *http.Response) *Error {
	code := response.StatusCode
	return &Error{
		StatusCode: code,
		text:       strings.TrimSpace(fmt.Sprintf("%s answers %d %s", sender, code, http.StatusText(code))),
		temporary:  isTemporaryStatus(code),
		wait:       min(retryAfter(response.Header.Get("Retry-After")), maxRetryAfter),
	}
}

// retryAfter parses a number of seconds or a date.
func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return time.Until(date)
	}
	return 0
}

// permanent is an error by which [Options.Transport] ends a download.
type permanent interface {
	error
	Permanent() bool
}

// networkError describes the failure of a request to target. Until the server has been reached once, a failure to connect
// most likely comes from a wrong address, so it is not tried again.
func networkError(err error, target *url.URL, reached bool) error {
	if final, ok := errors.AsType[permanent](err); ok && final.Permanent() {
		return final
	}
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errDropped
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return permanentf("%s does not speak HTTPS", target.Host)
	}
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return &Error{text: withoutSecrets(err.Error(), target), temporary: !untrusted && (reached || !isWrongAddress(err))}
}

func isWrongAddress(err error) bool {
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return lookup.IsNotFound
	}
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "dial" || op.Op == "proxyconnect") && !op.Timeout()
}

// withoutSecrets cuts the text of an error where it starts to quote, because a malformed answer may echo the request.
// It also removes the query of target.
func withoutSecrets(text string, target *url.URL) string {
	text, _, _ = strings.Cut(text, `"`)
	if target.RawQuery != "" {
		text = strings.ReplaceAll(text, "?"+target.RawQuery, "")
	}
	return strings.TrimRight(text, ": ")
}

// Redact returns a URL in a form that is safe to show: without its user, password, query and fragment.
// Of a malformed URL, in which those parts cannot be told from the rest, it returns only the scheme.
func Redact(rawURL string) string {
	u, err := url.Parse(rawURL)
	if err == nil && u.Host != "" {
		return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath}).String()
	}
	if scheme, _, found := strings.Cut(rawURL, "://"); found && !strings.ContainsAny(scheme, ":?#") {
		return scheme + "://..."
	}
	return "..."
}
