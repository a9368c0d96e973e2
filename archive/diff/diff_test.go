package diff_test

import (
	"errors"
	"fmt"
	"iter"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/diff"
)

// listing yields the headers, and then the error if there is one.
func listing(err error, headers ...archive.Header) iter.Seq2[archive.Header, error] {
	return func(yield func(archive.Header, error) bool) {
		for _, h := range headers {
			if !yield(h, nil) {
				return
			}
		}
		if err != nil {
			yield(archive.Header{}, err)
		}
	}
}

func ExampleListings() {
	older := listing(nil, archive.Header{Path: "a/edited", Checksum: 1}, archive.Header{Path: "a.gone"}, archive.Header{Path: "same"})
	newer := listing(nil, archive.Header{Path: "a/edited", Checksum: 2, ModTime: time.Now()}, archive.Header{Path: "a/new"}, archive.Header{Path: "same"})
	for d, err := range diff.Listings(older, newer) {
		switch {
		case err != nil:
			fmt.Println(err)
		case d.Old == nil:
			fmt.Println("added", d.Path)
		case d.New == nil:
			fmt.Println("removed", d.Path)
		default:
			fmt.Println("changed", d.Path, d.Fields())
		}
	}
	// Output:
	// changed a/edited content,time
	// added a/new
	// removed a.gone
}

func TestEachFieldCounts(t *testing.T) {
	for _, test := range []struct {
		changed archive.Header
		want    diff.Fields
	}{
		{archive.Header{Type: archive.TypeFIFO}, diff.Type}, {archive.Header{Size: 1}, diff.Content}, {archive.Header{Target: "a"}, diff.Content},
		{archive.Header{DevMinor: 1}, diff.Content}, {archive.Header{Mode: 1}, diff.Mode}, {archive.Header{Group: "a"}, diff.Owner},
		{archive.Header{UID: 1}, diff.Owner}, {archive.Header{Stored: 1}, 0}, {archive.Header{User: "only here"}, 0},
	} {
		if got := (diff.Difference{Old: &archive.Header{Group: "b"}, New: &test.changed}).Fields(); got != test.want {
			t.Errorf("%+v differs in %q, want %q", test.changed, got, test.want)
		}
	}
}

// An entry that a failing listing has not reached must not count as added or removed.
func TestAnErrorComesLastAndAlone(t *testing.T) {
	failure, a, b := errors.New("failure"), archive.Header{Path: "a"}, archive.Header{Path: "b"}
	for _, differences := range []iter.Seq2[diff.Difference, error]{
		diff.Listings(listing(failure, a), listing(nil, a, b)), diff.Listings(listing(nil, a, b), listing(failure, a)),
		diff.Listings(listing(failure, a), listing(nil, a)),
	} {
		var errs []error
		for _, err := range differences {
			errs = append(errs, err)
		}
		if len(errs) != 1 || !errors.Is(errs[0], failure) {
			t.Errorf("got %v", errs)
		}
	}
}
