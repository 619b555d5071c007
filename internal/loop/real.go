package loop

import (
	"os"
	"runtime"
	"sync"
	"time"
)

const (
	// maxLag is how far timers may catch up. Within it, an emulated medium keeps
	// microsecond timing though the process wakes only every millisecond or so.
	maxLag = 200 * time.Millisecond
	// batch is how many timers fire before posted work gets a turn.
	batch = 512
	// Timers that come thicker than a radio's frames can, as on a fast wire, are fired
	// together after a nap. Waking for each would cost more than all of their work.
	crowd, crowdWindow, nap = 200, 10 * time.Millisecond, 2 * time.Millisecond
	// maxOffers bounds the memory that a flood from the network can take.
	maxOffers = 1 << 16
)

// Real drives a [Clock] from the monotonic wall clock, on a goroutine of its own.
type Real struct {
	clock Clock
	start time.Time
	wake  chan struct{}
	ended chan struct{}

	fired   int // since counted
	counted time.Duration
	crowded bool

	mu      sync.Mutex
	posted  []func()
	closed  bool
	skipped time.Duration
}

// KeepToOneCore suits a process with one loop. Handing each frame from the thread that
// reads it to another that works on it costs a third more. GOMAXPROCS overrides it.
func KeepToOneCore() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
}

// NewReal starts the clock.
func NewReal() *Real {
	r := &Real{start: time.Now(), wake: make(chan struct{}, 1), ended: make(chan struct{})}
	go r.run()
	return r
}

// Clock may be used only from timers and posted functions.
func (r *Real) Clock() *Clock { return &r.clock }

// Post queues work for the clock's goroutine, and never blocks. After Close it
// does nothing, and reports false.
func (r *Real) Post(work func()) bool { return r.post(work, false) }

// Offer is Post for work that may be lost: it also refuses when far behind.
func (r *Real) Offer(work func()) bool { return r.post(work, true) }

// Do is Post, and waits for the work. It must not be called from the clock's goroutine.
func (r *Real) Do(work func()) bool {
	done := make(chan struct{})
	if !r.Post(func() { work(); close(done) }) {
		return false
	}
	<-done
	return true
}

// Skipped is the time that the clock has jumped over because the machine could
// not keep up with its timers.
func (r *Real) Skipped() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.skipped
}

// Close runs what has been posted, and ends the goroutine.
func (r *Real) Close() {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	r.nudge()
	<-r.ended
}

func (r *Real) post(work func(), optional bool) bool {
	r.mu.Lock()
	accepted := !r.closed && !(optional && len(r.posted) >= maxOffers)
	if accepted {
		r.posted = append(r.posted, work)
	}
	r.mu.Unlock()
	r.nudge()
	return accepted
}

func (r *Real) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func (r *Real) run() {
	defer close(r.ended)
	alarm := time.NewTimer(time.Hour)
	defer alarm.Stop()
	var work []func()
	for {
		skipped, caughtUp := r.catchUp()

		r.mu.Lock()
		work, r.posted = r.posted, work[:0]
		r.skipped += skipped
		closed := r.closed
		r.mu.Unlock()
		for _, do := range work {
			do()
		}
		clear(work)
		if closed {
			return
		}

		wait := time.Hour
		if len(r.clock.timers) > 0 {
			wait = r.clock.timers[0].due - time.Since(r.start)
		}
		if r.crowded && caughtUp {
			wait = max(wait, nap)
		}
		if wait > 0 {
			alarm.Reset(wait)
			select {
			case <-alarm.C:
			case <-r.wake:
			}
		}
	}
}

// catchUp fires a batch of the timers that are due, or jumps if they are too late.
func (r *Real) catchUp() (skipped time.Duration, caughtUp bool) {
	c, wall := &r.clock, time.Since(r.start)
	if span := wall - r.counted; span >= crowdWindow {
		r.crowded, r.fired, r.counted = time.Duration(r.fired)*crowdWindow > crowd*span, 0, wall
	}
	if oldest := wall - 2*maxLag; c.now < oldest && c.dueBy(oldest) {
		// Messages that came during a stall go before the timeouts that waited for them.
		skipped = wall - maxLag - max(c.now, c.timers[0].due)
		c.now = wall - maxLag
		return skipped, false
	}
	for range batch {
		if !c.dueBy(wall) {
			c.now = wall
			return 0, true
		}
		c.Step()
		r.fired++
	}
	return 0, false
}
