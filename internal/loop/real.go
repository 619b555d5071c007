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
	// Noticeable is the lag from which the programs in emulated nodes would measure other delays.
	Noticeable = 20 * time.Millisecond
	// batchSize is how many timers fire before posted work gets a turn.
	batchSize = 512
	// The loop is busy when more than busyTimers fire in a busyPeriod. A radio's frames cannot
	// come so fast, but a wire's can. It then sleeps for at least busySleep and fires the timers
	// together, since waking for each would cost more than all of their work.
	busyTimers = 200
	busyPeriod = 10 * time.Millisecond
	busySleep  = 2 * time.Millisecond
	// fineSleep takes the place of that in a loop that is to wake on time. It is about the shortest frame's exchange.
	fineSleep = 150 * time.Microsecond
	// idleSleep is how long the loop sleeps when no timer is set. Posted work wakes it sooner.
	idleSleep = time.Hour
	// maxOffers bounds the memory that a flood from the network can take.
	maxOffers = 1 << 16
)

// Real drives a [Clock] from the monotonic wall clock, on a goroutine of its own.
type Real struct {
	clock Clock
	start time.Time
	wake  chan struct{}
	ended chan struct{}

	fired       int // the timers that have fired since periodStart
	periodStart time.Duration
	busy        bool
	lateUntil   time.Duration // the end of what has been counted as late
	fine        *fineAlarm    // nil unless it is to wake on time

	mu     sync.Mutex
	posted []func()
	closed bool
	lag    Lag
}

// Lag is how far a clock has fallen behind the wall clock, because the machine could not keep up with its timers.
type Lag struct {
	// Skipped is the time that it has jumped over.
	Skipped time.Duration
	// Late is for how long it has been more than [Noticeable] behind.
	Late time.Duration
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

// Aside runs slow work on a goroutine of its own, and then posts what that returns.
func (r *Real) Aside(work func() (then func())) {
	go func() { r.Post(work()) }()
}

// Offer is Post for work that may be lost: it also refuses when far behind.
func (r *Real) Offer(work func()) bool { return r.post(work, true) }

// Do is Post, and waits for the work. It must not be called from the clock's goroutine.
func (r *Real) Do(work func()) bool {
	done := make(chan struct{})
	posted := r.Post(func() {
		work()
		close(done)
	})
	if posted {
		<-done
	}
	return posted
}

// WakeOnTime has the loop wake within a fraction of a millisecond of its timers, which costs more. Other
// programs can then keep time with it. It must be called on the clock's goroutine.
func (r *Real) WakeOnTime() {
	if r.fine == nil {
		r.fine = newFineAlarm(r.nudge)
	}
}

// Lag is the total so far.
func (r *Real) Lag() Lag {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.lag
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
	overloaded := optional && len(r.posted) >= maxOffers
	accepted := !r.closed && !overloaded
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
	alarm := time.NewTimer(idleSleep)
	defer alarm.Stop()
	var work []func()
	for {
		late := r.newlyLate()
		skipped, caughtUp := r.catchUp()

		r.mu.Lock()
		work, r.posted = r.posted, work[:0] // The two slices take turns, so posting seldom allocates.
		r.lag.Skipped += skipped
		r.lag.Late += late
		closed := r.closed
		r.mu.Unlock()
		for _, do := range work {
			do()
		}
		clear(work)
		if closed {
			r.fine.close()
			return
		}

		if wait := r.sleepLength(caughtUp); wait > 0 {
			if !r.fine.set(wait) {
				alarm.Reset(wait)
			}
			select {
			case <-alarm.C:
			case <-r.wake:
			}
		}
	}
}

// sleepLength is how long the loop may sleep before its next timer.
func (r *Real) sleepLength(caughtUp bool) time.Duration {
	if len(r.clock.timers) == 0 {
		return idleSleep
	}
	wait := r.clock.timers[0].due - time.Since(r.start)
	if r.fine != nil && caughtUp {
		return max(wait, fineSleep)
	}
	if r.busy && caughtUp {
		return max(wait, busySleep)
	}
	return wait
}

// newlyLate is the time since the last call for which the first timer has been noticeably overdue.
func (r *Real) newlyLate() time.Duration {
	if len(r.clock.timers) == 0 {
		return 0
	}
	wall := time.Since(r.start)
	late := wall - max(r.lateUntil, r.clock.timers[0].due+Noticeable)
	if late <= 0 {
		return 0
	}
	r.lateUntil = wall
	return late
}

// measureLoad decides, once in each busyPeriod, whether the loop is busy.
func (r *Real) measureLoad(wall time.Duration) {
	span := wall - r.periodStart
	if span < busyPeriod {
		return
	}
	r.busy = time.Duration(r.fired)*busyPeriod > busyTimers*span
	r.fired = 0
	r.periodStart = wall
}

// catchUp fires a batch of the timers that are due, or jumps if they are too late.
func (r *Real) catchUp() (skipped time.Duration, caughtUp bool) {
	c := &r.clock
	wall := time.Since(r.start)
	r.measureLoad(wall)
	tooLate := wall - 2*maxLag
	if c.now < tooLate && c.dueBy(tooLate) {
		// No timer fires yet, so that messages which came during the stall go before their timeouts.
		skipped = wall - maxLag - max(c.now, c.timers[0].due)
		c.now = wall - maxLag
		return skipped, false
	}
	for range batchSize {
		if !c.dueBy(wall) {
			c.now = wall
			return 0, true
		}
		c.Step()
		r.fired++
	}
	return 0, false
}
