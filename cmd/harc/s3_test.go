package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/credentials"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/rogpeppe/go-internal/testscript"
)

const dummyID, dummySecret = "dummy-id", "dummy-secret"

// TestS3 runs the scripts in testdata/s3 against SeaweedFS. Each has an empty folder of its own at $S3.
func TestS3(t *testing.T) {
	t.Parallel()
	store, err := url.Parse(startSeaweedFS(t))
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/s3",
		RequireExplicitExec: true,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "noise": noise, "flip": flip, "downloads": downloads},
		Setup: func(env *testscript.Env) error {
			proxy := &countingProxy{store: httputil.NewSingleHostReverseProxy(store)}
			proxy.store.ErrorLog = log.New(io.Discard, "", 0) // harc hangs up on what it has fetched ahead
			server := httptest.NewServer(proxy)
			env.Defer(server.Close)
			env.Values[countingProxyKey{}] = proxy
			env.Setenv("S3", "s3://bucket/"+filepath.Base(env.WorkDir))
			env.Setenv("AWS_ENDPOINT_URL", server.URL)
			env.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", server.URL)
			env.Setenv("AWS_ACCESS_KEY_ID", dummyID)
			env.Setenv("AWS_SECRET_ACCESS_KEY", dummySecret)
			return nil
		},
	})
}

// A countingProxy stands before the store, and counts the requests for the content of objects.
type countingProxy struct {
	store     *httputil.ReverseProxy
	downloads atomic.Int32
}

type countingProxyKey struct{}

func (p *countingProxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodGet && !r.URL.Query().Has("list-type") {
		p.downloads.Add(1)
	}
	p.store.ServeHTTP(w, r)
}

// downloads requires that an object has been read since its last use or, with !, that none has.
func downloads(ts *testscript.TestScript, none bool, _ []string) {
	if n := ts.Value(countingProxyKey{}).(*countingProxy).downloads.Swap(0); none != (n == 0) {
		ts.Fatalf("there were %d downloads", n)
	}
}

// startSeaweedFS starts a store with the bucket "bucket" on the loopback address, and returns its endpoint.
func startSeaweedFS(t *testing.T) string {
	dir := t.TempDir()
	users := fmt.Sprintf(`{"identities":[{"name":"test","credentials":[{"accessKey":%q,"secretKey":%q}],"actions":["Admin"]}]}`, dummyID, dummySecret)
	if err := os.WriteFile(filepath.Join(dir, "s3.json"), []byte(users), 0o600); err != nil {
		t.Fatal(err)
	}
	weed := exec.CommandContext(t.Context(), needTool(t, "weed"), "-logtostderr", "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1",
		"-master.telemetry=false", "-master.peers=none", "-master.volumeSizeLimitMB=256", "-volume.max=100", "-volume.minFreeSpace=0",
		"-filer.localSocket=filer.sock", "-s3", "-s3.config=s3.json", "-s3.localSocket=s3.sock", "-s3.port.iceberg=0")
	ports := freePorts(t, 8)
	for i, part := range []string{"s3", "master", "volume", "filer"} {
		weed.Args = append(weed.Args, fmt.Sprintf("-%s.port=%d", part, ports[2*i]), fmt.Sprintf("-%s.port.grpc=%d", part, ports[2*i+1]))
	}
	var messages bytes.Buffer
	weed.Dir, weed.Stderr, weed.Env = dir, &messages, []string{"HOME=" + dir}
	if err := weed.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = weed.Wait() // the end of the test has killed it
		if t.Failed() {
			t.Logf("the end of SeaweedFS's log:\n%s", messages.Bytes()[max(0, messages.Len()-2000):])
		}
	})

	endpoint := fmt.Sprint("http://127.0.0.1:", ports[0])
	client := sdk.New(sdk.Options{
		BaseEndpoint: &endpoint, UsePathStyle: true, Region: "us-east-1", RetryMaxAttempts: 1, HTTPClient: new(http.Client),
		Credentials: credentials.NewStaticCredentialsProvider(dummyID, dummySecret, ""),
	})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for {
		_, err := client.CreateBucket(ctx, &sdk.CreateBucketInput{Bucket: new("bucket")})
		if err == nil {
			break
		}
		if ctx.Err() != nil {
			t.Fatal(err)
		}
		time.Sleep(100 * time.Millisecond)
	}
	// A new store holds its first write back for about 15 seconds. Waiting here leaves room for other tests to run meanwhile.
	if _, err := client.PutObject(ctx, &sdk.PutObjectInput{Bucket: new("bucket"), Key: new("first"), Body: bytes.NewReader(make([]byte, 1<<20))}); err != nil {
		t.Fatal(err)
	}
	return endpoint
}

func freePorts(t *testing.T, n int) (ports []int) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close() //nolint:errcheck // it stays open until all are chosen, so that they differ
		ports = append(ports, listener.Addr().(*net.TCPAddr).Port)
	}
	return ports
}
