package lru

import (
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheLeastRecentlyUsedGoesFirst(t *testing.T) {
	cache := New[int64, int64](5)
	var loaded []int64
	for _, offset := range []int64{2, 3, 2, 1, 2, 3, 9, 9, 2} {
		got, err := cache.Get(offset, func() (int64, int, error) {
			loaded = append(loaded, offset)
			return offset, int(offset), nil
		})
		if got != offset || err != nil {
			t.Fatalf("%d gives %d, %v", offset, got, err)
		}
	}
	if got, want := fmt.Sprint(loaded), "[2 3 1 3 9 2]"; got != want {
		t.Errorf("loaded %s, want %s", got, want)
	}
}

func TestCallersShareALoadButNotALaterFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache, loads, failure := New[int64, int](1), 0, errors.New("failure")
		for round := 1; round <= 2; round++ {
			var callers sync.WaitGroup
			for range 4 {
				callers.Go(func() {
					if _, err := cache.Get(0, func() (int, int, error) {
						loads++
						time.Sleep(time.Second)
						return 0, 1, failure
					}); !errors.Is(err, failure) {
						t.Errorf("got %v", err)
					}
				})
			}
			if callers.Wait(); loads != round {
				t.Errorf("%d loads in %d rounds", loads, round)
			}
		}
	})
}

func TestRaiseDropsOthers(t *testing.T) {
	c := New[int64, int](10)
	isCached := func(offset int64) bool {
		cached := true
		_, _ = c.Get(offset, func() (int, int, error) { cached = false; return 0, 1, nil })
		return cached
	}
	isCached(1)
	isCached(2)
	if c.Raise(1, 9); !isCached(2) {
		t.Error("a value that still fits was dropped")
	}
	if c.Raise(1, 11); !isCached(1) || isCached(2) {
		t.Error("the value that grew must stay, and alone")
	}
}

func TestAPanicInALoadDoesNotHangTheNext(t *testing.T) {
	cache := New[int64, string](10)
	func() {
		defer func() { _ = recover() }()
		_, _ = cache.Get(1, func() (string, int, error) { panic("the source has failed") })
	}()
	if got, err := cache.Get(1, func() (string, int, error) { return "loaded", 1, nil }); got != "loaded" {
		t.Errorf("got %q, %v", got, err)
	}
}
