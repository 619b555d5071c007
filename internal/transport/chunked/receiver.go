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
)

// A receiver hands chunks to the application in the order of their file, and reports to its server.
type receiver struct {
	*flow
	self    int // among the flow's receivers
	outcome outcome
	server  int // -1 while no copy can be reached

	total uint64 // of chunks; unknown for a real file until one has come
	// first is the lowest number that has not come. Those beyond it that have are in early,
	// with their data if an earlier one of their file is missing.
	first, told, beyond uint64
	early               map[uint64]*chunk
	waiting             int64 // bytes
	delivered           uint64

	// gap is what beyond was a nackAfter ago, or at gapAt.
	gap           uint64
	gapAt, tookAt time.Duration
	toldAt        time.Duration
	reached       bool
}

func newReceiver(f *flow) (r *receiver, err error) {
	r = &receiver{flow: f, self: f.Flow.ReceiverAt(f.Self), server: f.Flow.Source, total: math.MaxUint64, early: map[uint64]*chunk{}}
	if f.File == "" {
		r.total, r.outcome = f.total(f.Size), &checker{made: made{f.key(), f.Size}}
	} else if r.outcome, err = createFile(f); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *receiver) start() {
	if r.tookAt, r.gapAt, r.reached = r.Clock.Now(), r.Clock.Now(), true; r.Pull {
		r.server = -1
		r.rerouted()
	}
}

// rerouted turns to the nearest copy if its own has gone, and reports at once to a server that is new or back.
func (r *receiver) rerouted() {
	if r.first >= r.total {
		return
	}
	if r.Pull && (r.server < 0 || !r.engine.reaches(r.server)) {
		r.server, r.reached = r.engine.nearest(r.Content), false
	}
	was := r.reached
	if r.reached = r.server >= 0 && r.engine.reaches(r.server); r.reached && !was {
		r.tell(report{})
	}
}

func (r *receiver) has(number uint64) bool {
	_, came := r.early[number]
	return came || number < r.first
}

func (r *receiver) take(c *chunk) {
	if r.tookAt = r.Clock.Now(); r.File != "" {
		r.total = r.flow.total(c.size)
	}
	inOrder := c.number%r.perFile(c.size) == 0 || r.has(c.number-1) && r.early[c.number-1] == nil
	switch {
	case r.has(c.number) || c.number >= r.total:
	case c.number-r.first > 2*r.chunksIn(max(r.Window, r.Storage)) && r.Reliability != Unreliable, !inOrder && r.waiting >= r.Window:
		return // it is beyond the window, and must come again
	default:
		r.early[c.number], r.waiting, r.beyond = c.only(nil), r.waiting+int64(len(c.data)), max(r.beyond, c.number+1)
		if inOrder {
			r.handOver(c.number)
		}
	}
	if r.Reliability == ACK {
		r.tell(report{{verbGot, c.number}: {r.self}})
	} else if r.first >= r.total || r.first-r.told >= (r.chunksIn(r.Window)+3)/4 {
		r.tell(report{})
	}
}

// handOver delivers a chunk, and those that waited for it.
func (r *receiver) handOver(number uint64) {
	for c := r.early[number]; c != nil; c = r.early[number] {
		r.early[number], r.waiting, number = nil, r.waiting-int64(len(c.data)), number+1
		r.deliver(c)
	}
	for ; r.has(r.first) && r.early[r.first] == nil; r.first++ {
		delete(r.early, r.first)
	}
}

// deliver writes a chunk, and counts it once it is written. The last counts only when all is saved.
func (r *receiver) deliver(c *chunk) {
	r.delivered++
	last := r.delivered == r.total
	r.outcome.write(c.data, c.number, func(err error) {
		if err == nil && last && r.Sink.Corrupt == 0 && r.counts.Problem == "" {
			r.finish(c)
			return
		}
		r.count(c, err)
	})
}

func (r *receiver) finish(last *chunk) {
	r.outcome.finish(last.digest, func(whole content, err error) {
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

func (r *receiver) tell(items report) {
	if r.told, r.toldAt = r.first, r.Clock.Now(); r.server >= 0 {
		items[item{verbNext, r.first}] = []int{r.self}
		r.report(r.server, items)
	}
}

func (r *receiver) tick() {
	now, items := r.Clock.Now(), report{}
	if r.first >= r.total {
		return
	} else if r.Pull && r.beyond == 0 && now-r.toldAt >= 3*period {
		r.tell(report{}) // the request may have been lost
	}
	if now-r.gapAt < nackAfter {
		return
	}
	overdue, idle := r.gap, now-r.tookAt >= nackAfter
	if r.gap, r.gapAt = r.beyond, now; idle {
		items[item{verb: verbIdle}] = []int{r.self}
	}
	if r.Reliability == Unreliable && r.engine.reaches(r.server) {
		r.giveUp(overdue)
	} else if r.Reliability == NACK {
		if idle {
			overdue = r.total
		}
		for number := r.first; number < overdue && len(items) < maxWanted; number++ {
			if !r.has(number) {
				items[item{verbWant, number}] = []int{r.self}
			}
		}
	}
	if len(items) > 0 || r.first > r.told {
		r.tell(items)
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
	r.outcome.close()
	clear(r.early)
}
