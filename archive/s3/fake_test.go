package s3

import (
	"bytes"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	dummyID, dummySecret, dummyToken = "dummy-id", "dummy-secret", "dummy-token"
	pageSize                         = 1000
)

// A fake is a store with one bucket, "b", and the limits of the strictest real ones: equal parts, no checksum headers
// and no signed Accept-Encoding.
type fake struct {
	mu       sync.Mutex
	objects  map[string]*stored
	uploads  map[string]*stored
	requests []string // their kinds
	// intercept, if not nil, may answer a request in place of the store. It can call serve to have it carried out first.
	intercept func(kind string, w http.ResponseWriter, r *http.Request) (answered bool)
}

type stored struct {
	data  []byte
	mark  string
	parts map[int][]byte
}

// newFake starts a store on the loopback address, and leaves the SDK no other place to go.
func newFake(t *testing.T) *fake {
	f := &fake{objects: map[string]*stored{}, uploads: map[string]*stored{}}
	server := httptest.NewServer(f)
	t.Cleanup(server.Close)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": server.URL, "AWS_EC2_METADATA_SERVICE_ENDPOINT": server.URL,
		"AWS_ACCESS_KEY_ID": dummyID, "AWS_SECRET_ACCESS_KEY": dummySecret, "AWS_SESSION_TOKEN": dummyToken,
		"AWS_CONFIG_FILE": filepath.Join(t.TempDir(), "config"), "AWS_SHARED_CREDENTIALS_FILE": filepath.Join(t.TempDir(), "credentials"),
	} {
		t.Setenv(name, value)
	}
	return f
}

func kindOf(r *http.Request) string {
	switch query := r.URL.Query(); {
	case strings.HasPrefix(r.URL.Path, "/latest/"):
		return "metadata"
	case query.Has("list-type"):
		return "list"
	case query.Has("uploads"):
		return "begin"
	case query.Has("uploadId"):
		return map[string]string{http.MethodPut: "part", http.MethodPost: "complete", http.MethodDelete: "abort"}[r.Method]
	}
	return strings.ToLower(r.Method)
}

func (f *fake) count(kind string) (n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, seen := range f.requests {
		if seen == kind {
			n++
		}
	}
	return n
}

// refuse repeats the request in its message, as real stores do.
func refuse(w http.ResponseWriter, r *http.Request, status int, code string) bool {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s %s</Message></Error>", code, r.Header.Get("Authorization"), r.Header.Get("X-Amz-Security-Token"))
	return true
}

func (f *fake) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	f.mu.Lock()
	f.requests = append(f.requests, kindOf(r))
	intercept := f.intercept
	f.mu.Unlock()
	if intercept == nil || !intercept(kindOf(r), w, r) {
		f.serve(w, r)
	}
}

func (f *fake) serve(w http.ResponseWriter, r *http.Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	bucket, key, _ := strings.Cut(r.URL.Path[1:], "/")
	body, _ := io.ReadAll(r.Body) // it is in memory
	id, mark := r.URL.Query().Get("uploadId"), r.Header.Get("X-Amz-Meta-"+uploadMark)
	switch kind, signed := kindOf(r), r.Header.Get("Authorization"); {
	case strings.Contains(signed, "accept-encoding"), strings.Contains(signed, "x-amz-checksum"):
		refuse(w, r, http.StatusForbidden, "SignatureDoesNotMatch")
	case bucket != "b":
		refuse(w, r, http.StatusNotFound, "NoSuchBucket")
	case id != "" && f.uploads[id] == nil:
		refuse(w, r, http.StatusNotFound, "NoSuchUpload")
	case r.Header.Get("If-None-Match") == "*" && f.objects[key] != nil:
		refuse(w, r, http.StatusPreconditionFailed, "PreconditionFailed")
	case kind == "list":
		f.list(w, r)
	case kind == "put":
		f.objects[key] = &stored{data: body, mark: mark}
	case kind == "delete":
		delete(f.objects, key)
	case kind == "begin":
		id = strconv.Itoa(len(f.requests))
		f.uploads[id] = &stored{mark: mark, parts: map[int][]byte{}}
		_, _ = fmt.Fprintf(w, "<InitiateMultipartUploadResult><UploadId>%s</UploadId></InitiateMultipartUploadResult>", id)
	case kind == "part":
		number, _ := strconv.Atoi(r.URL.Query().Get("partNumber"))
		f.uploads[id].parts[number] = body
		w.Header().Set("ETag", strconv.Itoa(number))
	case kind == "complete":
		f.complete(w, r, key, id, body)
	case kind == "abort":
		delete(f.uploads, id)
	case f.objects[key] == nil:
		refuse(w, r, http.StatusNotFound, "NoSuchKey")
	default:
		object := f.objects[key]
		w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(object.data[:min(len(object.data), 100)])))
		w.Header().Set("X-Amz-Meta-"+uploadMark, object.mark)
		f.mu.Unlock() // the reader may be slow
		defer f.mu.Lock()
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(object.data))
	}
}

func (f *fake) complete(w http.ResponseWriter, r *http.Request, key, id string, body []byte) {
	var listed struct {
		Part []struct{ PartNumber, ETag int }
	}
	upload := f.uploads[id]
	if xml.Unmarshal(body, &listed) != nil || len(listed.Part) != len(upload.parts) {
		refuse(w, r, http.StatusBadRequest, "MalformedXML")
		return
	}
	for i, part := range listed.Part {
		size := len(upload.parts[i+1])
		if part.PartNumber != i+1 || part.ETag != i+1 || i+1 < len(listed.Part) && (size < 5<<20 || size != len(upload.parts[1])) {
			refuse(w, r, http.StatusBadRequest, "InvalidPart")
			return
		}
		upload.data = append(upload.data, upload.parts[i+1]...)
	}
	f.objects[key] = upload
	delete(f.uploads, id)
	_, _ = fmt.Fprint(w, "<CompleteMultipartUploadResult></CompleteMultipartUploadResult>")
}

func (f *fake) list(w http.ResponseWriter, r *http.Request) {
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(f.objects)), func(key string) bool {
		return !strings.HasPrefix(key, r.FormValue("prefix")) || key <= r.FormValue("continuation-token")
	})
	_, _ = fmt.Fprint(w, "<ListBucketResult>")
	if len(keys) > pageSize {
		keys = keys[:pageSize]
		_, _ = fmt.Fprintf(w, "<IsTruncated>true</IsTruncated><NextContinuationToken>%s</NextContinuationToken>", keys[pageSize-1])
	}
	for _, key := range keys {
		_, _ = fmt.Fprintf(w, "<Contents><Key>%s</Key><Size>%d</Size></Contents>", key, len(f.objects[key].data))
	}
	_, _ = fmt.Fprint(w, "</ListBucketResult>")
}
