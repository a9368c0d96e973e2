package s3

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/logging"
	"github.com/aws/smithy-go/middleware"
)

const (
	// defaultRegion is what other stores commonly accept. Amazon answers it with the bucket's own region.
	defaultRegion = "us-east-1"
	// renewalMargin is how long before they expire credentials are renewed.
	renewalMargin  = time.Minute
	silenceFactor  = 6 // see Options.Timeout
	maxConnections = 32
)

// bucketInHost has the domains of the stores that want the bucket in the host's name. All others get it in the path,
// which needs neither DNS records nor a wildcard certificate.
var bucketInHost = []string{".amazonaws.com", ".amazonaws.com.cn", ".aliyuncs.com", ".myqcloud.com"}

// store is the scheme. It is safe for concurrent use.
type store struct {
	options Options
	reached atomic.Bool // a connection has been made

	mu      sync.Mutex
	client  *sdk.Client       // nil until the configuration has been read
	regions map[string]string // of the buckets that are not in the configured one
}

// call makes one call of the SDK, which retries it. It calls again if the store names another region, or if the
// credentials have expired sooner than they said, as those in a file do.
func call[In, Out any](ctx context.Context, s *store, bucket string,
	method func(*sdk.Client, context.Context, *In, ...func(*sdk.Options)) (*Out, error), in *In, more ...func(*sdk.Options),
) (*Out, error) {
	var moved, renewed bool
	for {
		client, region, err := s.connect(ctx, bucket)
		if err != nil {
			return nil, err
		}
		out, err := method(client, ctx, in, append(more, func(o *sdk.Options) { o.Region = region })...)
		switch actual := responseOf(err).Header.Get("X-Amz-Bucket-Region"); {
		case actual != "" && actual != region && !moved:
			moved = true
			s.locked(func() { s.regions[bucket] = actual })
		case hasExpired(err) && !renewed:
			renewed = true
			s.locked(func() { s.client = nil })
		default:
			return out, err
		}
	}
}

func (s *store) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

// connect returns the client, and the region of a bucket.
func (s *store) connect(ctx context.Context, bucket string) (client *sdk.Client, region string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.client == nil {
		if s.client, err = s.newClient(ctx); err != nil {
			return nil, "", err
		}
	}
	return s.client, cmp.Or(s.regions[bucket], s.client.Options().Region), nil
}

func (s *store) newClient(ctx context.Context) (*sdk.Client, error) {
	loading := []func(*config.LoadOptions) error{
		config.WithDefaultRegion(defaultRegion),
		config.WithLogger(logging.Nop{}),
		config.WithDefaultsMode(aws.DefaultsModeLegacy), // the mode "auto" would ask the metadata service
		config.WithCredentialsCacheOptions(func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = renewalMargin }),
	}
	if !s.options.InstanceRole {
		loading = append(loading, config.WithEC2RoleCredentialOptions(func(o *ec2rolecreds.Options) { o.Client = noInstance{} }))
	}
	settings, err := config.LoadDefaultConfig(ctx, loading...)
	if err != nil {
		return nil, failuref(ErrCredentials, "the AWS configuration cannot be used: %v", err)
	}
	settings.Credentials = discreetProvider{settings.Credentials}
	client := sdk.NewFromConfig(settings, s.adjust)
	if endpoint := client.Options().BaseEndpoint; endpoint != nil && hostOf(*endpoint) == "" {
		return nil, failuref(nil, "the store's endpoint, as from AWS_ENDPOINT_URL, is not of the form https://HOST or http://HOST:PORT")
	}
	// A helper program or a sign-in may take longer than a request is allowed to.
	if _, err := settings.Credentials.Retrieve(ctx); err != nil {
		return nil, err
	}
	return client, nil
}

// hostOf returns the host's name in an endpoint, or "" if that is not valid.
func hostOf(endpoint string) string {
	u, err := url.Parse(endpoint)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.User != nil || u.RawQuery != "" {
		return ""
	}
	return strings.ToLower(u.Hostname())
}

// adjust makes the SDK suit other stores too.
func (s *store) adjust(o *sdk.Options) {
	if o.BaseEndpoint != nil {
		o.UsePathStyle = !slices.ContainsFunc(bucketInHost, func(domain string) bool { return strings.HasSuffix(hostOf(*o.BaseEndpoint), domain) })
	}
	o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
	o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
	o.ContinueHeaderThresholdBytes = -1 // waiting for "100 Continue" would cost each part a round trip
	o.DisableClockSkewCorrection = true // a wrong clock also misnames backups, so the user must hear of it
	o.Retryer, o.RetryMaxAttempts = retry.NewStandard(s.retrying), 0
	o.APIOptions = append(o.APIOptions, func(stack *middleware.Stack) error {
		_, _ = stack.Finalize.Remove("DisableAcceptEncodingGzip") // Google's store rejects a signed Accept-Encoding
		return nil
	})
	client, ok := o.HTTPClient.(*awshttp.BuildableClient) // it has the certificates of AWS_CA_BUNDLE
	if !ok {
		client = awshttp.NewBuildableClient()
	}
	o.HTTPClient = client.WithTransportOptions(func(t *http.Transport) {
		// With HTTP/1.1 each part has a connection of its own, so a stall hits one part, and its retry starts afresh.
		t.ForceAttemptHTTP2, t.DisableCompression, t.MaxIdleConnsPerHost, t.DialContext = false, true, maxConnections, s.dial
	}).Freeze()
}

// retrying makes the SDK retry as package remote does.
func (s *store) retrying(o *retry.StandardOptions) {
	o.MaxAttempts, o.RateLimiter = max(s.options.Retries, 0)+1, ratelimit.None
	o.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) {
		pause := min(s.options.Timeout/100<<min(attempt, 7), s.options.Timeout)
		return pause - rand.N(pause/4+1), nil
	})
	o.Retryables = slices.Insert(o.Retryables, 0, retry.IsErrorRetryable(retry.IsErrorRetryableFunc(func(err error) aws.Ternary {
		op, _ := errors.AsType[*net.OpError](err)
		_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
		switch {
		case untrusted, op != nil && !op.Timeout() && !s.reached.Load(): // most likely the address is wrong
			return aws.FalseTernary
		case isTemporary(err):
			return aws.TrueTernary
		}
		return aws.UnknownTernary
	})))
}

func (s *store) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: 2 * s.options.Timeout}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	s.reached.Store(true)
	return watchedConn{conn, silenceFactor * s.options.Timeout}, nil
}

// A watchedConn fails once no byte has moved in either direction for a while.
type watchedConn struct {
	net.Conn
	limit time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit)) // this fails only if the read does too
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit)) // this fails only if the write does too
	return c.Conn.Write(p)
}

// noInstance stands in for the metadata service, which the SDK asks when it finds no other credentials.
type noInstance struct{}

func (noInstance) GetMetadata(context.Context, *imds.GetMetadataInput, ...func(*imds.Options)) (*imds.GetMetadataOutput, error) {
	return nil, failuref(ErrCredentials, "no credentials were found")
}

// discreetProvider replaces the errors of a provider of credentials, which may quote what it has read.
type discreetProvider struct{ aws.CredentialsProvider }

func (p discreetProvider) Retrieve(ctx context.Context) (aws.Credentials, error) {
	credentials, err := p.CredentialsProvider.Retrieve(ctx)
	if err != nil {
		err = cmp.Or(ctx.Err(), explainCredentials(err))
	}
	return credentials, err
}
