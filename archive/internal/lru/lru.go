// Package lru is a bounded cache that is safe for concurrent use.
package lru

import (
	"container/list"
	"sync"
)

// Cache keeps the values that were used last, by an offset in an archive or another number.
type Cache[V any] struct {
	// Dropped, if set before the first use, gets each value that leaves the cache. All access must then be
	// through Hold.
	Dropped func(V)

	mu      sync.Mutex
	room    int // what is left of the capacity
	entries map[int64]*entry[V]
	order   list.List // of offsets of loaded entries, the latest first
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
func New[V any](capacity int) *Cache[V] {
	return &Cache[V]{room: capacity, entries: make(map[int64]*entry[V])}
}

// Grow adds to the capacity.
func (c *Cache[V]) Grow(by int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.room += by
}

// Get returns the value for offset, and calls load if it is not there. Callers that
// ask at the same time share one load. A failure is not kept.
func (c *Cache[V]) Get(offset int64, load func() (value V, cost int, err error)) (V, error) {
	value, release, err := c.Hold(offset, load)
	release()
	return value, err
}

// Hold is like Get, and keeps the value in the cache until release is called, even if that passes the capacity.
func (c *Cache[V]) Hold(offset int64, load func() (value V, cost int, err error)) (value V, release func(), err error) {
	e, isNew := c.claim(offset)
	if isNew {
		e.value, e.cost, e.err = load()
		c.settle(offset, e)
	}
	e.loaded.Wait()
	return e.value, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		e.holders--
	}, e.err
}

func (c *Cache[V]) claim(offset int64) (e *entry[V], isNew bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, known := c.entries[offset]
	if !known {
		e = new(entry[V])
		e.loaded.Add(1)
		c.entries[offset] = e
	} else if e.place != nil {
		c.order.MoveToFront(e.place)
	}
	e.holders++
	return e, !known
}

func (c *Cache[V]) settle(offset int64, e *entry[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer e.loaded.Done()
	if e.err != nil {
		delete(c.entries, offset)
		return
	}
	e.place = c.order.PushFront(offset)
	c.room -= e.cost
	c.evict()
}

// Raise says that the value for offset has grown, and now costs at least so much. That counts as a use.
// It does nothing if the value has left the cache.
func (c *Cache[V]) Raise(offset int64, cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, known := c.entries[offset]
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
func (c *Cache[V]) evict() {
	for place := c.order.Back(); c.room < 0 && place != nil; {
		key, newer := place.Value.(int64), place.Prev()
		if old := c.entries[key]; old.holders == 0 {
			c.order.Remove(place)
			delete(c.entries, key)
			if c.room += old.cost; c.Dropped != nil {
				c.Dropped(old.value)
			}
		}
		place = newer
	}
}
