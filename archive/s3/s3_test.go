package s3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/remote"
)

const name = "s3://b/dir/a #1%.harc"

var (
	small = []byte("small")
	// large takes two parts.
	large = func() []byte {
		data := make([]byte, minPartSize+100)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		return data
	}()
	// quick makes the pauses between retries short.
	quick = Options{Retries: 2, Timeout: 2 * time.Second}
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func start(ctx context.Context, s place.Scheme, name string, force bool) (place.Destination, error) {
	return s.Create(ctx, name, place.CreateOptions{Force: force, MaxSize: func() int64 { return 1 }})
}

func put(ctx context.Context, s place.Scheme, name string, data []byte, force bool) error {
	dst, err := start(ctx, s, name, force)
	if err != nil {
		return err
	}
	defer dst.Abort()
	if _, err := dst.Write(data); err != nil {
		return err
	}
	return dst.Commit()
}

func get(ctx context.Context, s place.Scheme, name string) ([]byte, error) {
	file, err := s.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file.Source())
	return data, errors.Join(err, file.Close())
}

func TestFailedRequestsAreTriedAgain(t *testing.T) {
	for _, data := range [][]byte{{}, small, large} {
		f, s := newFake(t), Scheme(quick)
		f.intercept = func(kind string, w http.ResponseWriter, r *http.Request) bool {
			switch {
			case f.count(kind) > 1:
				return false
			case kind == "put", kind == "complete": // it is carried out, and its answer is lost
				f.serve(httptest.NewRecorder(), r)
				panic(http.ErrAbortHandler)
			case kind == "part":
				panic(http.ErrAbortHandler)
			}
			return refuse(w, r, http.StatusServiceUnavailable, "SlowDown")
		}
		check(t, put(t.Context(), s, name, data, false))
		if got, err := get(t.Context(), s, name); err != nil || !bytes.Equal(got, data) || len(f.uploads) > 0 {
			t.Errorf("%d bytes come back as %d: %v", len(data), len(got), err)
		}
	}
}

func TestNothingIsReplacedWithoutForce(t *testing.T) {
	for _, hasCondition := range []bool{true, false} {
		for _, data := range [][]byte{small, large} {
			f, s := newFake(t), Scheme(quick)
			f.intercept = func(_ string, w http.ResponseWriter, r *http.Request) bool {
				return !hasCondition && r.Header.Get("If-None-Match") != "" && refuse(w, r, http.StatusNotImplemented, "NotImplemented")
			}
			slow, err := start(t.Context(), s, name, false)
			check(t, err, put(t.Context(), s, name, []byte("first"), false))
			_, err = slow.Write(data)
			check(t, err)
			_, early := start(t.Context(), s, name, false)
			late := slow.Commit()
			if got, _ := get(t.Context(), s, name); !errors.Is(early, disk.ErrExists) || !errors.Is(late, disk.ErrExists) || string(got) != "first" || len(f.uploads) > 0 {
				t.Errorf("condition %v: got %v and %v, and %d bytes", hasCondition, early, late, len(got))
			}
			check(t, put(t.Context(), s, name, small, true))
		}
	}
}

func TestAnUploadThatEndsEarlyLeavesNothing(t *testing.T) {
	for _, fault := range []string{"cancel begin", "cancel part", "refuse part", "refuse complete", "stall part"} {
		f, options := newFake(t), quick
		ctx, cancel := context.WithCancel(t.Context())
		f.intercept = func(kind string, w http.ResponseWriter, r *http.Request) bool {
			switch fault {
			case "cancel " + kind:
				cancel()
			case "refuse " + kind:
				return refuse(w, r, http.StatusForbidden, "AccessDenied")
			case "stall " + kind:
				<-r.Context().Done()
				return true
			}
			return false
		}
		if fault == "stall part" {
			options = Options{Retries: -1, Timeout: 100 * time.Millisecond}
		}
		err := put(ctx, Scheme(options), name, large, true)
		cancel()
		if f.count("abort") != 1 || err == nil || len(f.objects)+len(f.uploads) > 0 {
			t.Errorf("%s: %v, after %v", fault, err, f.requests)
		}
	}
}

func TestOnlyAWholeUploadOutlastsACancellation(t *testing.T) {
	for _, sealedInTime := range []bool{true, false} {
		f := newFake(t)
		ctx, cancel := context.WithCancel(t.Context())
		dst, err := start(ctx, Scheme(quick), name, true)
		check(t, err)
		_, err = dst.Write(large)
		check(t, err)
		if sealedInTime {
			check(t, dst.Seal())
		}
		cancel()
		_ = dst.Seal() // a careless caller
		if err := dst.Commit(); (err == nil) != sealedInTime || (len(f.objects) == 1) != sealedInTime {
			t.Errorf("sealed in time %v: %v, with %d objects", sealedInTime, err, len(f.objects))
		}
	}
}

func TestEachFailureHasItsOwnErrorWithoutSecrets(t *testing.T) {
	classes := []error{ErrNoObject, ErrNoBucket, ErrRefused, ErrClock, ErrName}
	for _, test := range []struct {
		name, code string
		clock      time.Duration
		want       error
	}{
		{name: name, want: ErrNoObject},
		{name: "s3://other/a", want: ErrNoBucket},
		{name: name, code: "AccessDenied", want: ErrRefused},
		{name: name, code: dummyToken, want: ErrRefused},
		{name: name, code: "RequestTimeTooSkewed", clock: time.Hour, want: ErrClock},
		{name: name, code: "SignatureDoesNotMatch", clock: -time.Hour, want: ErrClock},
		{name: "s3://" + dummyID + ":" + dummySecret + "@b/a", want: ErrName},
	} {
		f := newFake(t)
		f.intercept = func(_ string, w http.ResponseWriter, r *http.Request) bool {
			w.Header().Set("Date", time.Now().Add(test.clock).UTC().Format(http.TimeFormat))
			return test.code != "" && refuse(w, r, http.StatusForbidden, test.code)
		}
		_, err := get(t.Context(), Scheme(quick), test.name)
		errs := []error{err}
		if test.want != ErrNoObject { //nolint:errorlint // it is the test's own value
			errs = append(errs, put(t.Context(), Scheme(quick), test.name, small, false))
		}
		for _, err := range errs {
			for _, class := range classes {
				if errors.Is(err, class) != errors.Is(test.want, class) || errors.Is(err, fs.ErrNotExist) != errors.Is(test.want, ErrNoObject) || strings.Contains(err.Error(), "dummy") {
					t.Fatalf("%+v gives %v", test, err)
				}
			}
		}
	}
}

func TestAReplacedObjectIsNoticed(t *testing.T) {
	newFake(t)
	s := Scheme(quick)
	check(t, put(t.Context(), s, name, small, false))
	file, err := s.Open(t.Context(), name)
	check(t, err, file.Check(), put(t.Context(), s, name, []byte("other"), true))
	replaced := file.Check()
	check(t, s.Remove(t.Context(), name), s.Remove(t.Context(), name))
	if removed := file.Check(); !errors.Is(replaced, remote.ErrChanged) || !errors.Is(removed, remote.ErrChanged) {
		t.Errorf("got %v and %v", replaced, removed)
	}
	check(t, file.Close())
}

func TestListingsArePaged(t *testing.T) {
	f := newFake(t)
	for i := range 2*pageSize + 1 {
		f.objects[fmt.Sprintf("dir/n%05d", i)] = &stored{data: small}
	}
	f.objects["dir/n/below"], f.objects["dir/other"], f.objects["dirty"] = new(stored), new(stored), new(stored)
	files, err := Scheme(quick).List(t.Context(), "s3://b/dir", "n")
	if err != nil || len(files) != 2*pageSize+1 || files[2*pageSize] != (place.Info{Name: "n02000", Size: 5}) {
		t.Errorf("got %d files, %v", len(files), err)
	}
	f.intercept = func(_ string, w http.ResponseWriter, _ *http.Request) bool {
		_, _ = fmt.Fprint(w, "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>")
		return true
	}
	if _, err := Scheme(quick).List(t.Context(), "s3://b/dir", ""); err == nil {
		t.Error("a part of a listing passes for the whole")
	}
}

func TestTheBucketsRegionIsFollowed(t *testing.T) {
	f := newFake(t)
	f.intercept = func(_ string, w http.ResponseWriter, r *http.Request) bool {
		w.Header().Set("X-Amz-Bucket-Region", "eu-north-1")
		return !strings.Contains(r.Header.Get("Authorization"), "/eu-north-1/") && refuse(w, r, http.StatusMovedPermanently, "PermanentRedirect")
	}
	check(t, put(t.Context(), Scheme(quick), name, small, true))
	if got, err := get(t.Context(), Scheme(quick), name); !bytes.Equal(got, small) {
		t.Errorf("got %q, %v", got, err)
	}
}

func withoutKeys(t *testing.T) {
	for _, variable := range []string{"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"} {
		t.Setenv(variable, "")
	}
}

func TestTheInstancesRoleIsUsedOnlyOnRequestAndRenewed(t *testing.T) {
	f := newFake(t)
	withoutKeys(t)
	t.Setenv("AWS_DEFAULTS_MODE", "auto")
	var issued atomic.Int32
	f.intercept = func(kind string, w http.ResponseWriter, r *http.Request) bool {
		switch {
		case kind != "metadata":
			// The first credentials expire at once, and the second expire without warning.
			return !strings.Contains(r.Header.Get("Authorization"), "dummy-3/") && refuse(w, r, http.StatusBadRequest, "ExpiredToken")
		case strings.HasSuffix(r.URL.Path, "/role"):
			n := issued.Add(1)
			_, _ = fmt.Fprintf(w, `{"Code":"Success","AccessKeyId":"dummy-%d","SecretAccessKey":"dummy","Token":"dummy","Expiration":%q}`,
				n, time.Now().Add(time.Duration(n-1)*time.Hour-time.Second).UTC().Format(time.RFC3339))
		default:
			w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "60")
			_, _ = fmt.Fprint(w, "role")
		}
		return true
	}
	if err := put(t.Context(), Scheme(quick), name, small, true); !errors.Is(err, ErrCredentials) || len(f.requests) > 0 {
		t.Errorf("got %v after %v", err, f.requests)
	}
	check(t, put(t.Context(), Scheme(Options{InstanceRole: true}), name, small, true))
	if f.count("put") != 2 {
		t.Errorf("the requests were %v", f.requests)
	}
}

func TestWhatAHelperPrintsIsNotShown(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the helper is a shell command")
	}
	newFake(t)
	withoutKeys(t)
	check(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte("[default]\ncredential_process = echo "+dummySecret+"\n"), 0o600))
	if _, err := get(t.Context(), Scheme(quick), name); !errors.Is(err, ErrCredentials) || strings.Contains(err.Error(), dummySecret) {
		t.Errorf("got %v", err)
	}
}

func TestPartsSuitTheSize(t *testing.T) {
	for _, estimate := range []int64{0, 1, 10 << 30, 100 << 30, 1 << 40} {
		var total, equal int64
		for number := 1; number <= maxParts; number++ {
			size := partSize(number, estimate)
			total += int64(size)
			if size == partSize(1, estimate) {
				equal += int64(size)
			}
		}
		if first := partSize(1, estimate); equal < estimate || total < 1<<40 || first < 5<<20 || estimate <= 100<<30 && first > 16<<20 {
			t.Errorf("for %d bytes, parts of %d hold %d, and all hold %d", estimate, first, equal, total)
		}
	}
}
