package s3

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync/atomic"

	"github.com/aws/aws-sdk-go-v2/aws"
	awsmiddleware "github.com/aws/aws-sdk-go-v2/aws/middleware"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/remote"
)

// Open reads through package remote, which has the cache, the read-ahead, the retries and the check for a change.
func (s *store) Open(ctx context.Context, name string) (place.File, error) {
	o, err := parse("open", name)
	if err != nil {
		return nil, err
	}
	if o.isFolder() {
		return nil, o.wrap("open", failuref(ErrNoObject, "%v", errFolder))
	}
	if _, _, err := s.connect(ctx, o.bucket); err != nil {
		return nil, o.wrap("open", err)
	}
	transport := &getter{store: s, object: o}
	web := remote.Scheme(remote.Options{Transport: transport, Retries: s.options.Retries, Timeout: s.options.Timeout, CacheSize: s.options.CacheSize})
	file, err := web.Open(ctx, (&url.URL{Scheme: "https", Host: "s3.invalid", Path: o.key}).String()) // the transport ignores it
	transport.opened.Store(true)
	return file, o.wrap("open", err)
}

// A getter answers each request of package remote with one attempt at the same range of an object.
type getter struct {
	store  *store
	object object
	opened atomic.Bool
}

func (g *getter) RoundTrip(request *http.Request) (*http.Response, error) {
	in := sdk.GetObjectInput{Bucket: &g.object.bucket, Key: &g.object.key}
	if byteRange := request.Header.Get("Range"); byteRange != "" {
		in.Range = &byteRange
	}
	out, err := call(request.Context(), g.store, g.object.bucket, (*sdk.Client).GetObject, &in, func(o *sdk.Options) { o.Retryer = aws.NopRetryer{} })
	if err == nil {
		response := *awsmiddleware.GetRawResponse(out.ResultMetadata).(*smithyhttp.Response).Response
		response.Body = out.Body
		return &response, nil
	}
	if network, ok := errors.AsType[*url.Error](err); ok {
		return nil, network
	}
	refusal, explained := *responseOf(err), explain(err)
	// Package remote knows what to do about a busy store, an empty object and one that has vanished.
	if isTemporary(err) || refusal.StatusCode == http.StatusRequestedRangeNotSatisfiable || errors.Is(explained, ErrNoObject) && g.opened.Load() {
		refusal.Body = http.NoBody
		return &refusal, nil
	}
	return nil, explained
}
