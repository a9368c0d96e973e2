package edit

import (
	"cmp"
	"sync/atomic"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/codec"
)

// Progress returns how far [Plan.Write] has come. The total is the size of the old archive and of the files that are added,
// and done is the share of it that matches the share of the work. Any goroutine may call it.
func (p *Plan) Progress() (done, total int64) {
	total = p.size.Load()
	if w := p.work.Load(); w != nil {
		done = int64(w.share() * float64(total))
	}
	return done, total
}

// work measures one attempt to write. Encoding a byte takes up to a hundred times as long as copying one, so it counts the
// two apart.
type work struct {
	writer   *write.Writer // nil once all is done
	cost     float64       // of encoding a byte, where copying one costs 1
	toRead   int64         // the size of the old archive
	toEncode atomic.Int64  // an estimate, which improves as the frames are read

	read  atomic.Int64
	given disk.Progress // its Bytes have been given to the writer to encode
}

func finishedWork() *work { return new(work) }

func (w *work) share() float64 {
	if w.writer == nil {
		return 1
	}
	taken, compressed := w.writer.Progress()
	done := float64(w.read.Load()) + w.cost*float64(max(0, w.given.Bytes.Load()-(taken-compressed)))
	return min(1, done/(float64(w.toRead)+w.cost*float64(w.toEncode.Load())))
}

func (c *copier) newWork(options archive.WriterOptions) *work {
	w := &work{writer: c.dst, cost: 1, toRead: c.src.Size()}
	if options.Method == codec.LZ { // From level 2 on, each takes about twice the time of the one before.
		w.cost = float64(int(1) << max(cmp.Or(options.Level, codec.DefaultLevel)-2, 0))
	}
	w.toEncode.Store(c.plan.size.Load() - c.src.Size())
	for number := range c.touched {
		w.toEncode.Add(c.likelyToEncode(number))
	}
	return w
}

// likelyToEncode estimates the data of a frame that is encoded again, as if all its entries had one size.
func (c *copier) likelyToEncode(number int) int64 {
	if !c.touched[number] {
		return 0
	}
	f := &c.plan.old.frames[number]
	var staying int64
	for entry := f.first; entry <= f.last; entry++ {
		if c.stays(entry) {
			staying++
		}
	}
	return int64(f.dataSize) * staying / int64(f.last-f.first+1)
}

// correctWork replaces the estimate for the current frame by what its table says.
func (c *copier) correctWork() {
	if !c.touched[c.number] {
		return
	}
	difference := -c.likelyToEncode(c.number)
	for i := range c.current.Items {
		if c.stays(c.plan.old.frames[c.number].first + uint32(i)) {
			difference += c.current.Items[i].DataSize()
		}
	}
	c.work.toEncode.Add(difference)
}
