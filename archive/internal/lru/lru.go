// Package lru is a bounded cache that is safe for concurrent use.
package lru

import (
	"container/list"
	"errors"
	"sync"
)

// errLoadPanicked goes to the callers that were waiting for a load which panicked.
var errLoadPanicked = errors.New("reading it has panicked on another goroutine")

// Cache keeps the values that were used last.
type Cache[K comparable, V any] struct {
	// Dropped, if set before the first use, gets each value that leaves the cache. All access must then be
	// through Hold.
	Dropped func(V)

	mu      sync.Mutex
	room    int // what is left of the capacity
	entries map[K]*entry[V]
	order   list.List // of the keys of loaded entries, the latest first
}

type entry[V any] struct {
	loaded  sync.WaitGroup
	value   V
	err     error
	cost    int
	place   *list.Element // nil while loading
	holders int
}

// New returns a cache in which the costs add up to at most capacity, or that
// holds a single value.
func New[K comparable, V any](capacity int) *Cache[K, V] {
	return &Cache[K, V]{room: capacity, entries: make(map[K]*entry[V])}
}

// Grow adds to the capacity.
func (c *Cache[K, V]) Grow(by int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.room += by
}

// Has reports whether the value for key is there, or is being loaded.
func (c *Cache[K, V]) Has(key K) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries[key] != nil
}

// Get returns the value for key, and calls load if it is not there. Callers that
// ask at the same time share one load. A failure is not kept.
func (c *Cache[K, V]) Get(key K, load func() (value V, cost int, err error)) (V, error) {
	value, release, err := c.Hold(key, load)
	release()
	return value, err
}

// Hold is like Get, and keeps the value in the cache until release is called, even if that passes the capacity.
func (c *Cache[K, V]) Hold(key K, load func() (value V, cost int, err error)) (value V, release func(), err error) {
	e, isNew := c.claim(key)
	if isNew {
		c.fill(key, e, load)
	}
	e.loaded.Wait()
	return e.value, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		e.holders--
	}, e.err
}

func (c *Cache[K, V]) claim(key K) (e *entry[V], isNew bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, known := c.entries[key]
	if !known {
		e = new(entry[V])
		e.loaded.Add(1)
		c.entries[key] = e
	} else if e.place != nil {
		c.order.MoveToFront(e.place)
	}
	e.holders++
	return e, !known
}

// fill loads a new entry. If load panics, the entry fails, so that nobody waits for it forever.
func (c *Cache[K, V]) fill(key K, e *entry[V], load func() (V, int, error)) {
	defer c.settle(key, e)
	e.err = errLoadPanicked
	e.value, e.cost, e.err = load()
}

func (c *Cache[K, V]) settle(key K, e *entry[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer e.loaded.Done()
	if e.err != nil {
		delete(c.entries, key)
		return
	}
	e.place = c.order.PushFront(key)
	c.room -= e.cost
	c.evict()
}

// Raise says that the value for key has grown, and now costs at least so much. That counts as a use.
// It does nothing if the value has left the cache.
func (c *Cache[K, V]) Raise(key K, cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, known := c.entries[key]
	if !known || e.place == nil || cost <= e.cost {
		return
	}
	c.room, e.cost = c.room-(cost-e.cost), cost
	c.order.MoveToFront(e.place)
	e.holders++
	c.evict()
	e.holders--
}

// evict drops the oldest values that nobody holds, until the rest fit. The caller has the lock.
func (c *Cache[K, V]) evict() {
	for place := c.order.Back(); c.room < 0 && place != nil; {
		key, newer := place.Value.(K), place.Prev()
		if old := c.entries[key]; old.holders == 0 {
			c.order.Remove(place)
			delete(c.entries, key)
			c.room += old.cost
			if c.Dropped != nil {
				c.Dropped(old.value)
			}
		}
		place = newer
	}
}
