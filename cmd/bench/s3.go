package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const dummyKey = "dummy"

// useStore points harc and rclone, whose remote is called "store", at an endpoint on the loopback address and at nothing else.
func useStore(endpoint string) (err error) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			err = errors.Join(err, os.Unsetenv(name))
		}
	}
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": dummyKey, "AWS_SECRET_ACCESS_KEY": dummyKey,
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull, "AWS_EC2_METADATA_DISABLED": "true",
		"RCLONE_CONFIG": os.DevNull, "RCLONE_CONFIG_STORE_TYPE": "s3", "RCLONE_CONFIG_STORE_PROVIDER": "SeaweedFS",
		"RCLONE_CONFIG_STORE_ENDPOINT": endpoint, "RCLONE_CONFIG_STORE_ACCESS_KEY_ID": dummyKey, "RCLONE_CONFIG_STORE_SECRET_ACCESS_KEY": dummyKey,
	} {
		err = errors.Join(err, os.Setenv(name, value))
	}
	return err
}

// startSeaweedFS starts a store with the bucket "bucket" in dir, and returns a server that passes requests on to it.
func startSeaweedFS(dir string) (_ *meteredServer, stop func(), err error) {
	users := fmt.Sprintf(`{"identities":[{"name":"bench","credentials":[{"accessKey":%q,"secretKey":%[1]q}],"actions":["Admin"]}]}`, dummyKey)
	ports, err := freePorts(8)
	if err := errors.Join(err, os.WriteFile(filepath.Join(dir, "s3.json"), []byte(users), 0o600)); err != nil {
		return nil, nil, err
	}
	weed := exec.Command("weed", "-logtostderr", "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1",
		"-master.telemetry=false", "-master.peers=none", "-master.volumeSizeLimitMB=1024", "-volume.max=100", "-volume.minFreeSpace=0",
		"-filer.localSocket=filer.sock", "-s3", "-s3.config=s3.json", "-s3.localSocket=s3.sock", "-s3.port.iceberg=0")
	for i, part := range []string{"s3", "master", "volume", "filer"} {
		weed.Args = append(weed.Args, fmt.Sprintf("-%s.port=%d", part, ports[2*i]), fmt.Sprintf("-%s.port.grpc=%d", part, ports[2*i+1]))
	}
	weed.Dir, weed.Env = dir, []string{"HOME=" + dir}
	if err := weed.Start(); err != nil {
		return nil, nil, err
	}
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: fmt.Sprint("127.0.0.1:", ports[0])})
	proxy.Transport = &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	server := serveMetered(proxy)
	stop = func() {
		server.Close()
		_, _ = weed.Process.Kill(), weed.Wait() // its data is not needed
	}
	if err = useStore(server.URL); err == nil {
		// rclone tries again until the store is up, and the first object waits for the store's disks.
		_, err = places{}.expand("rclone mkdir --retries 30 --retries-sleep 1s store:bucket").run(dir)
	}
	if err == nil {
		_, err = places{}.expand("head -c 1M /dev/zero | rclone rcat store:bucket/first").run(dir)
	}
	if err != nil {
		stop()
	}
	return server, stop, err
}

func freePorts(n int) (ports []int, err error) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close() //nolint:errcheck // it stays open until all are chosen, so that they differ
		ports = append(ports, listener.Addr().(*net.TCPAddr).Port)
	}
	return ports, nil
}

// benchS3 measures harc against SeaweedFS, beside harc piped through rclone.
func benchS3(s *setup) error {
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		store, stop, err := startSeaweedFS(s.scratch)
		if err != nil {
			return err
		}
		defer stop()
		store.delay.Store(int64(requestDelay))
		startTable(fmt.Sprintf("SeaweedFS, with %v added to each request; extract goes to tmpfs", requestDelay), "Command", "harc", "Through rclone", "Ratio")
		for _, w.places["half"] = range []string{"tree", "big"} {
			if err := s.printStoreTimes(w); err != nil {
				return err
			}
		}
		store.delay.Store(0)
		return s.printStoreRequests(w, store)
	})
}

func (s *setup) printStoreTimes(w workspace) error {
	for _, lines := range [][2]string{
		{"$harc create --force s3://bucket/$half $half", "$harc create - $half | rclone rcat --s3-no-check-bucket store:bucket/$half"},
		{"$harc extract -C $out s3://bucket/$half", "rclone cat store:bucket/$half | $harc extract -C $out -"},
	} {
		var took [2][]float64
		for run := range 2 * s.rounds {
			if err := w.emptyOutput(); err != nil {
				return err
			}
			duration, err := w.expand(lines[run%2]).run(s.corpus)
			if err != nil {
				return err
			}
			took[run%2] = append(took[run%2], duration.Seconds())
		}
		own, piped := median(took[0]), median(took[1])
		printRow(strings.Fields(lines[0])[1]+", "+w.places["half"], seconds(own), seconds(piped), times(own/piped))
	}
	return nil
}

func (s *setup) printStoreRequests(w workspace, store *meteredServer) error {
	web := serveFolder(w.dir)
	defer web.Close()
	files, err := s.sampleFiles()
	_, copyErr := w.expand("rclone copyto store:bucket/tree tree").run(w.dir)
	if err := errors.Join(err, copyErr); err != nil {
		return err
	}
	startTable(fmt.Sprintf("Requests for cat, in all for %d files of tree", len(files)), "From", "Requests")
	for _, from := range []struct {
		name, folder string
		server       *meteredServer
	}{{"S3", "s3://bucket", store}, {"HTTP", web.URL, web}} {
		from.server.requests.Store(0)
		for _, w.places["path"] = range files {
			if _, err := w.readServed(servedKind{name: "tree"}, "cat $url $path", from.folder); err != nil {
				return err
			}
		}
		printRow(from.name, strconv.FormatInt(from.server.requests.Load(), 10))
	}
	return nil
}

// benchS3Memory uploads 10 GiB to a server that drops them. It is slow enough to keep every part in flight, and the input
// is a pipe, which gets larger parts than a file of that size.
func benchS3Memory(s *setup) error {
	sink := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // harc reports any failure
		time.Sleep(5 * requestDelay)
		w.Header().Set("ETag", "dropped")
		_, _ = io.WriteString(w, "<Result><UploadId>dropped</UploadId></Result>")
	}))
	defer sink.Close()
	if err := useStore(sink.URL); err != nil {
		return err
	}
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		startTable("Peak memory of storing 10 GiB", "To", "MiB")
		for _, target := range []string{os.DevNull, "s3://bucket/large"} {
			peak, _, err := s.peakMemory(w.expand("head -c 10G /dev/zero | $harc create --force --method store "+target+" -"), w.dir)
			if err != nil {
				return err
			}
			printRow(target, fmt.Sprintf("%.0f", peak))
		}
		return nil
	})
}
