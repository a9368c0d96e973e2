package remote

import (
	"context"
	"io"
	"sync"
	"time"
)

const (
	blockSize = 32 << 10
	// minFetch is the least that is fetched for a read which was not announced. Less would take just as long.
	minFetch = 2 * blockSize

	minCacheSize     = 1 << 20
	initialCacheSize = 32 << 20
	// failureMemory is how long a block that could not be fetched stays failed. Readers that ask for it in that time
	// get the same error, and do not wait for all the retries again.
	failureMemory = time.Second
)

// A cache reads a file at any offset. It fetches runs of blocks in the background, and keeps those that it asked for last.
// It is safe for concurrent use.
type cache struct {
	client *client
	size   int64

	mu      sync.Mutex
	blocks  map[int64]*block // by their offset
	order   []int64          // the keys of blocks, the oldest first
	pending int              // blocks that have yet to arrive
	// Fetching a block again that was dropped lately shows that the cache is too small, and raises its capacity by one.
	dropped               map[int64]bool
	capacity, maxCapacity int // in blocks
	ahead                 readAhead
}

// A block is blockSize bytes of the file, or fewer at its end.
type block struct {
	announced bool // by Prefetch, so reading it says nothing about what will be read next; guarded by cache.mu

	ready    chan struct{} // closed once the fields below are set
	data     []byte
	err      error
	failedAt time.Time
}

// isWorthRetrying reports whether the block failed a while ago.
func (b *block) isWorthRetrying() bool {
	select {
	case <-b.ready:
		return b.err != nil && time.Since(b.failedAt) > failureMemory
	default:
		return false
	}
}

func blockStart(offset int64) int64 { return offset - offset%blockSize }

// newCache returns a cache of at most maxSize bytes, which takes over the file's first download.
func newCache(first *download, maxSize int64) *cache {
	c := &cache{
		client: first.client, size: first.answer.size,
		blocks: map[int64]*block{}, dropped: map[int64]bool{},
	}
	c.setMaxSize(maxSize)
	first.end = min(first.end, c.size)
	go c.fill(first, c.addMissing(0, first.end))
	return c
}

// setMaxSize sizes the cache and its reading ahead, before the first read.
func (c *cache) setMaxSize(maxSize int64) {
	const hugeSize = 1 << 40 // its number of blocks fits any int
	maxSize = min(max(maxSize, minCacheSize), hugeSize)
	size := min(maxSize, initialCacheSize)
	c.capacity, c.maxCapacity, c.ahead.maxLead = int(size/blockSize), int(maxSize/blockSize), size/2
}

// ReadAt implements [io.ReaderAt] for bytes inside the file.
func (c *cache) ReadAt(p []byte, offset int64) (int, error) {
	return c.ReadAtContext(c.client.ctx, p, offset)
}

// ReadAtContext is ReadAt, but also gives up when ctx is done. The download goes on, since others may be waiting for it.
func (c *cache) ReadAtContext(ctx context.Context, p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		from := offset + int64(n)
		for _, b := range c.blocksToRead(from, from+min(int64(len(p)-n), c.ahead.maxLead/2)) {
			select {
			case <-b.ready:
			case <-ctx.Done():
				return n, ctx.Err()
			}
			if b.err != nil {
				return n, b.err
			}
			n += copy(p[n:], b.data[(offset+int64(n))%blockSize:])
		}
	}
	return n, nil
}

// blocksToRead returns the blocks of a range that is being read. It fetches those that are missing, and what is likely to follow.
func (c *cache) blocksToRead(from, to int64) (blocks []*block) {
	c.mu.Lock()
	defer c.mu.Unlock()
	last := c.blocks[blockStart(to-1)]
	until, announced := c.ahead.follow(from, to, last != nil && last.announced)
	if last == nil && !announced {
		until = max(until, blockStart(from)+minFetch)
	}
	c.fetch(from, until, announced)
	for offset := blockStart(from); offset < to; offset += blockSize {
		blocks = append(blocks, c.blocks[offset])
	}
	c.shrink()
	return blocks
}

// Prefetch starts to fetch a range inside the file. Of a long one it fetches the start, and the rest as reading proceeds.
func (c *cache) Prefetch(offset, size int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pending < c.capacity { // any more would push out blocks that have not even arrived
		c.fetch(offset, c.ahead.announce(offset, offset+size), true)
		c.shrink()
	}
}

// fetch starts a download for each run of missing blocks in a range.
func (c *cache) fetch(from, to int64, announced bool) {
	from, to = blockStart(from), min(to, c.size)
	for offset := from; offset < to; offset += blockSize {
		if run := c.addMissing(offset, to); len(run) > 0 {
			d := &download{client: c.client, offset: offset, end: min(offset+int64(len(run))*blockSize, c.size)}
			go c.fill(d, run)
			offset += int64(len(run)) * blockSize // the block there is not missing
		}
	}
	for offset := from; announced && offset < to; offset += blockSize {
		c.blocks[offset].announced = true
	}
}

// addMissing adds empty blocks from offset on, up to the first that is there already, and returns them.
func (c *cache) addMissing(offset, to int64) (run []*block) {
	for ; offset < to; offset += blockSize {
		if old := c.blocks[offset]; old == nil {
			c.order = append(c.order, offset)
		} else if !old.isWorthRetrying() {
			break
		}
		if c.dropped[offset] {
			delete(c.dropped, offset)
			c.capacity = min(c.capacity+1, c.maxCapacity)
		}
		c.blocks[offset] = &block{ready: make(chan struct{})}
		run = append(run, c.blocks[offset])
	}
	c.pending += len(run)
	return run
}

// shrink drops the oldest blocks. Whoever is waiting for one of them still gets it.
func (c *cache) shrink() {
	for ; len(c.order) > c.capacity; c.order = c.order[1:] {
		if len(c.dropped) > 2*c.maxCapacity {
			clear(c.dropped)
		}
		delete(c.blocks, c.order[0])
		c.dropped[c.order[0]] = true
	}
}

// fill runs a download into its blocks. After a failure, the rest of them fail too.
func (c *cache) fill(d *download, run []*block) {
	err := c.client.slots.acquire()
	d.hasSlot = true
	defer func() {
		d.closeAnswer()
		c.client.slots.release(err)
	}()
	for i, b := range run {
		if err == nil {
			b.data = make([]byte, min(blockSize, d.end-d.offset))
			_, err = io.ReadFull(d, b.data)
		}
		if err != nil {
			b.data, b.err, b.failedAt = nil, err, time.Now()
		}
		c.mu.Lock()
		c.pending--
		c.mu.Unlock()
		close(b.ready)
		run[i] = nil
	}
}
