package remote

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

const (
	maxRedirects = 10
	maxRequests  = 16 // at one time
	// idleTimeout is shorter than the time after which routers commonly forget a connection without closing it.
	idleTimeout = 30 * time.Second
)

// A client makes the requests for one file. It is safe for concurrent use.
//
// It follows redirects itself, because [http.Client] would pass most headers on to other hosts, add a Referer that holds
// the query, and put the URL into its errors.
type client struct {
	ctx        context.Context
	cancel     context.CancelFunc
	transport  http.RoundTripper
	own        *http.Transport // transport, unless that is the caller's
	retries    int
	timeout    time.Duration
	jar        http.CookieJar
	ignoreETag bool
	slots      slots

	origin   *url.URL
	header   http.Header             // for the origin alone
	resolved atomic.Pointer[url.URL] // where the redirects led last, or nil
	pinned   atomic.Pointer[version] // of the first good answer, or nil
}

func newClient(ctx context.Context, rawURL string, options Options) (*client, error) {
	origin, err := url.Parse(rawURL)
	if err != nil || !isWebAddress(origin) {
		return nil, invalid("it is not a valid http or https URL")
	}
	c := &client{
		origin: origin, header: http.Header{}, transport: options.Transport, jar: options.Jar, ignoreETag: options.IgnoreETag,
		retries: cmp.Or(options.Retries, defaultRetries), timeout: cmp.Or(max(options.Timeout, 0), defaultTimeout),
	}
	c.slots = slots{limit: maxRequests, raiseAfter: c.timeout}
	if c.jar == nil {
		c.jar, _ = cookiejar.New(nil) // it never fails
	}
	setBasicAuth(c.header, origin)
	for name := range options.Header {
		c.header.Del(name)
	}
	for name, values := range options.Header {
		for _, value := range values {
			if err := checkHeader(name, value); err != nil {
				return nil, err
			}
			c.header.Add(name, value)
		}
	}
	if c.transport == nil {
		c.own = newTransport(c.timeout)
		c.transport = c.own
	}
	c.ctx, c.cancel = context.WithCancel(ctx)
	return c, nil
}

// newTransport leaves HTTP/2 out. With a connection for each request, a stall hits one request, and its retry starts afresh.
func newTransport(timeout time.Duration) *http.Transport {
	t := &http.Transport{
		Proxy: http.ProxyFromEnvironment, Protocols: new(http.Protocols),
		MaxIdleConnsPerHost: maxRequests, IdleConnTimeout: idleTimeout,
		// Connecting goes on when its request is cancelled, so it needs limits of its own.
		DialContext: (&net.Dialer{Timeout: 2 * timeout}).DialContext, TLSHandshakeTimeout: 2 * timeout,
		OnProxyConnectResponse: func(_ context.Context, _ *url.URL, _ *http.Request, response *http.Response) error {
			if response.StatusCode != http.StatusOK {
				return statusError("the proxy", response)
			}
			return nil
		},
	}
	t.Protocols.SetHTTP1(true)
	return t
}

func (c *client) close() {
	c.cancel()
	c.closeIdleConnections()
}

func (c *client) closeIdleConnections() {
	if c.own != nil {
		c.own.CloseIdleConnections()
	}
}

// invalid is a mistake of the caller.
type invalid string

func (e invalid) Error() string { return string(e) }
func (invalid) Unwrap() error   { return fs.ErrInvalid }

func isWebAddress(u *url.URL) bool {
	return (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}

// checkHeader applies RFC 9110, section 5. Its errors show neither a value nor a bad name, which may be a misplaced token.
func checkHeader(name, value string) error {
	notToken := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r) }
	switch canonical := http.CanonicalHeaderKey(name); {
	case name == "" || strings.ContainsFunc(name, notToken):
		return invalid("the name of a header is empty, or has a character that is not allowed")
	case strings.ContainsFunc(value, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }):
		return invalid("the value of the header " + name + " has a control character")
	case canonical == "Range" || canonical == "Accept-Encoding":
		return invalid("the header " + name + " cannot be chosen")
	}
	return nil
}

func setBasicAuth(header http.Header, u *url.URL) {
	if u.User != nil {
		password, _ := u.User.Password()
		header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(u.User.Username()+":"+password)))
	}
}

// mayGetHeader reports whether target is the origin's server, which alone may see the caller's header.
func (c *client) mayGetHeader(target *url.URL) bool {
	server := func(u *url.URL) string {
		if u.Scheme == "https" {
			return "https:" + cmp.Or(u.Port(), "443")
		}
		return "http:" + cmp.Or(u.Port(), "80")
	}
	from, to := server(c.origin), server(target)
	return strings.EqualFold(c.origin.Hostname(), target.Hostname()) && (from == to || from == "http:80" && to == "https:443")
}

// get makes one attempt at a request. An empty byteRange asks for the whole file.
//
// It goes straight to where the redirects led before, and forgets that place if it fails in any way, as it does once a signed
// redirect has expired. If trying it again would be of no use, the same attempt starts from the origin.
func (c *client) get(ctx context.Context, byteRange string) (*http.Response, error) {
	resolved := c.resolved.Load()
	if resolved == nil {
		return c.follow(ctx, c.origin, byteRange)
	}
	response, err := c.follow(ctx, resolved, byteRange)
	if err == nil && response.StatusCode/100 == 2 {
		return response, nil
	}
	c.resolved.CompareAndSwap(resolved, nil)
	if isTemporary(err) || err == nil && isTemporaryStatus(response.StatusCode) {
		return response, err
	}
	if err == nil {
		_ = response.Body.Close() // it was only read
	}
	return c.follow(ctx, c.origin, byteRange)
}

// follow requests target, and then each place to which it is redirected.
func (c *client) follow(ctx context.Context, target *url.URL, byteRange string) (*http.Response, error) {
	for redirects := 0; ; redirects++ {
		request := c.newRequest(ctx, target, byteRange)
		response, err := c.transport.RoundTrip(request)
		if err != nil {
			return nil, networkError(err, target, c.pinned.Load() != nil)
		}
		response.Request = request
		c.jar.SetCookies(target, response.Cookies())
		location := response.Header.Get("Location")
		if response.StatusCode/100 != 3 || location == "" {
			if redirects > 0 && response.StatusCode/100 == 2 {
				c.resolved.Store(target)
			}
			return response, nil
		}
		_ = response.Body.Close() // it was only read
		next, err := target.Parse(location)
		switch {
		case err != nil || !isWebAddress(next):
			return nil, permanentf("the server redirects to something that is not an http or https URL")
		case target.Scheme == "https" && next.Scheme == "http":
			return nil, permanentf("the server redirects from HTTPS to plain HTTP, at %s", Redact(next.String()))
		case redirects == maxRedirects:
			return nil, permanentf("the server redirects more than %d times", maxRedirects)
		}
		target = next
	}
}

func (c *client) newRequest(ctx context.Context, target *url.URL, byteRange string) *http.Request {
	address := *target
	address.User, address.Fragment, address.RawQuery = nil, "", strings.ReplaceAll(target.RawQuery, " ", "%20")
	header := http.Header{"User-Agent": {"harc"}, "Accept-Encoding": {"identity"}}
	setBasicAuth(header, target)
	if c.mayGetHeader(target) {
		maps.Copy(header, c.header)
	}
	if byteRange != "" {
		header.Set("Range", byteRange)
	}
	request := &http.Request{Method: http.MethodGet, URL: &address, Host: header.Get("Host"), Header: header}
	for _, cookie := range c.jar.Cookies(target) {
		request.AddCookie(cookie)
	}
	return request.WithContext(ctx)
}

// refusal describes a response that does not hold the file.
func (c *client) refusal(response *http.Response) error {
	status := response.StatusCode
	gone := status == http.StatusNotFound || status == http.StatusGone || status == http.StatusRequestedRangeNotSatisfiable
	switch target := response.Request.URL; {
	case gone && c.pinned.Load() != nil:
		return fmt.Errorf("%w: it is gone, or shorter than it was", ErrChanged)
	case status == http.StatusProxyAuthRequired:
		return statusError("the proxy", response)
	case !c.mayGetHeader(target):
		return statusError("the server redirects to "+target.Host+", which", response)
	}
	return statusError("the server", response)
}
