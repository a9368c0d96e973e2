package s3

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// The failures that a caller may want to tell apart. Test for them with [errors.Is].
var (
	// ErrName also matches [fs.ErrInvalid].
	ErrName error = &failure{"it is not of the form s3://BUCKET/KEY", fs.ErrInvalid}
	// ErrNoObject also matches [fs.ErrNotExist]. A missing bucket does not, so that it is never taken for a cache miss.
	ErrNoObject error = &failure{"there is no such object", fs.ErrNotExist}
	ErrNoBucket error = &failure{"there is no such bucket", nil}
	// ErrRefused also matches [fs.ErrPermission].
	ErrRefused error = &failure{"the store refuses access", fs.ErrPermission}
	// ErrClock means that the store takes no request because this machine's clock is wrong.
	ErrClock error = &failure{"this machine's clock differs too much from the store's", nil}
	// ErrUnreachable means that the network has failed. While reading, that is a *remote.Error instead.
	ErrUnreachable error = &failure{"the store cannot be reached", nil}
	// ErrCredentials means that there are none, or that getting them has failed.
	ErrCredentials error = &failure{"no credentials can be had", nil}
)

var errFolder = failuref(ErrName, "it names a folder, not an object")

// maxClockError is how far a signature's time may be from the store's.
const maxClockError = 15 * time.Minute

// A failure is an error in this package's own words. Those of the SDK and the store may repeat a request with its secrets.
type failure struct {
	text  string
	class error // what it matches, or nil
}

func failuref(class error, format string, args ...any) error {
	return &failure{fmt.Sprintf(format, args...), class}
}

func (f *failure) Error() string { return f.text }
func (f *failure) Unwrap() error { return f.class }

// Permanent tells package remote to pass the error on as it is.
func (*failure) Permanent() bool { return true }

// responseOf returns the response that an error of the SDK is about, or an empty one.
func responseOf(err error) *http.Response {
	if refusal, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && refusal.Response != nil && refusal.Response.Response != nil {
		return refusal.Response.Response
	}
	return new(http.Response)
}

// codeOf returns the store's name for an error, such as "NoSuchKey", or "".
func codeOf(err error) string {
	if refusal, ok := errors.AsType[smithy.APIError](err); ok && regexp.MustCompile(`^[A-Z][a-z][A-Za-z.]{1,50}$`).MatchString(refusal.ErrorCode()) {
		return refusal.ErrorCode()
	}
	return ""
}

func hasExpired(err error) bool {
	return slices.Contains([]string{"ExpiredToken", "ExpiredTokenException", "TokenRefreshRequired"}, codeOf(err))
}

// isTemporary reports whether the store has answered that another try may succeed.
func isTemporary(err error) bool {
	status := responseOf(err).StatusCode
	return status == http.StatusRequestTimeout || status == http.StatusTooManyRequests ||
		status/100 == 5 && status != http.StatusNotImplemented
}

// explain replaces an error of the SDK. It returns any other as it is.
func explain(err error) error {
	if own, ok := errors.AsType[*failure](err); ok {
		return own
	}
	if _, fromSDK := errors.AsType[*smithy.OperationError](err); !fromSDK {
		return err
	}
	response, code := responseOf(err), codeOf(err)
	date, dateErr := http.ParseTime(response.Header.Get("Date"))
	switch status := response.StatusCode; {
	case errors.Is(err, context.Canceled):
		return context.Canceled
	case status == 0, status/100 == 2 && code == "":
		return failuref(ErrUnreachable, "%v: %s", ErrUnreachable, causeOf(err))
	case code == "NoSuchBucket":
		return ErrNoBucket
	case status == http.StatusNotFound && code != "NoSuchUpload":
		return ErrNoObject
	case code == "RequestTimeTooSkewed", status == http.StatusForbidden && dateErr == nil && time.Since(date).Abs() > maxClockError:
		return ErrClock
	case status == http.StatusUnauthorized, status == http.StatusForbidden, hasExpired(err):
		return failuref(ErrRefused, "%v (%s)", ErrRefused, strings.TrimSpace(fmt.Sprint(status, " ", code)))
	}
	return failuref(nil, "%s", strings.TrimSpace(fmt.Sprint("the store answers ", response.StatusCode, " ", code)))
}

// causeOf returns the words of a failure of the network, without any URL and without anything that they quote.
func causeOf(err error) string {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err
	} else {
		for errors.Unwrap(err) != nil {
			err = errors.Unwrap(err)
		}
	}
	text := err.Error()
	if end := strings.IndexFunc(text, func(r rune) bool { return r < ' ' || r > '~' || strings.ContainsRune("\"'`", r) }); end >= 0 {
		text = text[:end]
	}
	return strings.TrimRight(text, ": ")
}

func explainCredentials(err error) error {
	if own, ok := errors.AsType[*failure](err); ok {
		return own
	}
	cause := causeOf(err)
	if _, ok := errors.AsType[*processcreds.ProviderError](err); ok {
		cause = "the profile's credential_process has failed, or has not printed credentials"
	} else if status := responseOf(err).StatusCode; status != 0 {
		cause = strings.TrimSpace(fmt.Sprint("their provider answers ", status, " ", codeOf(err)))
	}
	return failuref(ErrCredentials, "%v: %s", ErrCredentials, cause)
}
