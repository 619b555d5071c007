package chunked

import (
	"errors"
	"math"
	"time"
)

const (
	// nackAfter is how long a chunk may be missing, or nothing come at all, before the receiver says so.
	nackAfter = time.Second
	// maxWanted are the most chunks that it asks for at once.
	maxWanted = 256
	// requestAgainAfter is how long it waits for the first chunk that it has asked a copy for.
	requestAgainAfter = 3 * period
	// reportsPerWindow is how often it tells its server how far it has got.
	reportsPerWindow = 4
)

// A receiver hands chunks to the application in the order of their file, and reports to its server.
type receiver struct {
	*flow
	self        int // among the flow's receivers
	destination destination
	server      int // -1 while no copy can be reached

	total uint64 // of chunks; unknown for a real file until one has come
	// first is the lowest number that has not come, and beyond is one more than the highest that has.
	first, beyond uint64
	// early has those between that have come, with their data if an earlier one of their file is missing.
	early     map[uint64]*chunk
	waiting   int64 // bytes in early
	delivered uint64
	tookAt    time.Duration

	// checkedBeyond is what beyond was at checkedAt. What is still missing below it a nackAfter later is overdue.
	checkedBeyond uint64
	checkedAt     time.Duration
	// told is the first that it last reported.
	told    uint64
	toldAt  time.Duration
	reached bool // its server can be
}

func newReceiver(f *flow) (*receiver, error) {
	r := &receiver{
		flow:   f,
		self:   f.Flow.ReceiverAt(f.Self),
		server: f.Flow.Source,
		total:  math.MaxUint64,
		early:  map[uint64]*chunk{},
	}
	if f.File == "" {
		r.total = f.total(f.Size)
		r.destination = &checker{generated: f.generated()}
		return r, nil
	}
	download, err := createFile(f)
	if err != nil {
		return nil, err
	}
	r.destination = download
	return r, nil
}

func (r *receiver) start() {
	r.tookAt = r.Clock.Now()
	r.checkedAt = r.Clock.Now()
	r.reached = true
	if r.Pull {
		r.server = -1
		r.rerouted()
	}
}

func (r *receiver) hasAll() bool { return r.first >= r.total }

// rerouted turns to the nearest copy if its own has gone, and reports at once to a server that is new or back.
func (r *receiver) rerouted() {
	if r.hasAll() {
		return
	}
	if r.Pull && (r.server < 0 || !r.engine.reaches(r.server)) {
		r.server = r.engine.nearest(r.Content)
		r.reached = false
	}
	wasReached := r.reached
	r.reached = r.server >= 0 && r.engine.reaches(r.server)
	if r.reached && !wasReached {
		r.tell(report{})
	}
}

func (r *receiver) has(number uint64) bool {
	_, came := r.early[number]
	return came || number < r.first
}

func (r *receiver) take(c *chunk) {
	r.tookAt = r.Clock.Now()
	if r.File != "" {
		r.total = r.flow.total(c.size)
	}
	if !r.has(c.number) && c.number < r.total && !r.accept(c) {
		return
	}
	reportEvery := (r.chunksIn(r.ReceiverWindow) + reportsPerWindow - 1) / reportsPerWindow
	if r.Reliability == ACK {
		r.tell(report{{verb: verbGot, number: c.number}: {r.self}})
	} else if r.hasAll() || r.first-r.told >= reportEvery {
		r.tell(report{})
	}
}

// accept refuses a new chunk that is beyond the window, and so must come again.
func (r *receiver) accept(c *chunk) bool {
	startsFile := c.number%r.perFile(c.size) == 0
	inOrder := startsFile || r.wasDelivered(c.number-1)
	farAhead := c.number-r.first > 2*r.chunksIn(max(r.ReceiverWindow, r.Storage))
	if farAhead && r.Reliability != Unreliable || !inOrder && r.waiting >= r.ReceiverWindow {
		return false
	}
	r.early[c.number] = c.only(nil)
	r.waiting += int64(len(c.data))
	r.beyond = max(r.beyond, c.number+1)
	if inOrder {
		r.handOver(c.number)
	}
	return true
}

func (r *receiver) wasDelivered(number uint64) bool { return r.has(number) && r.early[number] == nil }

// handOver delivers a chunk, and those that waited for it.
func (r *receiver) handOver(number uint64) {
	for ; r.early[number] != nil; number++ {
		c := r.early[number]
		r.early[number] = nil
		r.waiting -= int64(len(c.data))
		r.deliver(c)
	}
	for r.wasDelivered(r.first) {
		delete(r.early, r.first)
		r.first++
	}
}

// deliver writes a chunk, and counts it once it is written. The last counts only when all is saved.
func (r *receiver) deliver(c *chunk) {
	r.delivered++
	last := r.delivered == r.total
	r.destination.write(c.data, c.number, func(err error) {
		if err == nil && last && r.Sink.Corrupt == 0 && r.counts.Problem == "" {
			r.finish(c)
			return
		}
		r.count(c, err)
	})
}

func (r *receiver) finish(last *chunk) {
	r.destination.finish(last.digest, func(whole content, err error) {
		if err == nil {
			r.Sink.Completed = max(1, r.Elapsed())
			r.engine.adopt(r.Content, whole)
		}
		r.count(last, err)
	})
}

// count records a chunk as delivered, or why it was not.
func (r *receiver) count(c *chunk, err error) {
	packets := int64(c.packets())
	if errors.Is(err, errCorrupt) {
		r.Sink.Corrupt += max(1, packets)
	}
	if err != nil {
		r.counts.Problem = err.Error()
		return
	}
	r.Sink.Count(packets, int64(len(c.data)), r.Shared()-c.born)
	r.counts.Hops += packets * int64(c.hops)
	r.counts.Server = r.Plan.Nodes[c.server]
}

func (e *engine) adopt(name int, c content) {
	if e.copies[name] != nil {
		c.close()
		return
	}
	e.copies[name] = c
	e.tellWhereabouts()
}

// tell reports some items to the server, and how far the receiver has got.
func (r *receiver) tell(items report) {
	r.told = r.first
	r.toldAt = r.Clock.Now()
	if r.server >= 0 {
		items[item{verb: verbNext, number: r.first}] = []int{r.self}
		r.report(r.server, items)
	}
}

func (r *receiver) tick() {
	if r.hasAll() {
		return
	}
	now := r.Clock.Now()
	if r.Pull && r.beyond == 0 && now-r.toldAt >= requestAgainAfter {
		r.tell(report{}) // the request may have been lost
	}
	if now-r.checkedAt >= nackAfter {
		r.checkForGaps(now)
	}
}

func (r *receiver) checkForGaps(now time.Duration) {
	overdue := r.checkedBeyond
	r.checkedBeyond = r.beyond
	r.checkedAt = now
	items := report{}
	idle := now-r.tookAt >= nackAfter
	if idle {
		items[item{verb: verbIdle}] = []int{r.self}
	}
	switch {
	case r.Reliability == Unreliable && r.engine.reaches(r.server):
		r.giveUp(overdue)
	case r.Reliability == NACK && idle:
		r.addNACKs(items, r.total) // the last chunks may have been lost, and left no gap
	case r.Reliability == NACK:
		r.addNACKs(items, overdue)
	}
	if len(items) > 0 || r.first > r.told {
		r.tell(items)
	}
}

func (r *receiver) addNACKs(items report, before uint64) {
	for number := r.first; number < before && len(items) < maxWanted; number++ {
		if !r.has(number) {
			items[item{verb: verbWant, number: number}] = []int{r.self}
		}
	}
}

// giveUp goes on without the chunks before a number that have not come.
func (r *receiver) giveUp(before uint64) {
	for r.first < before {
		lowest := before
		for number := range r.early {
			lowest = min(lowest, number)
		}
		r.first = lowest
		r.handOver(lowest)
	}
}

func (r *receiver) close() {
	r.destination.close()
	clear(r.early)
}
