package chunked

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// A report is what receivers tell a server: each item, and who says it. So any number merge into one.
type report map[item][]int

// An item says one thing about a chunk's number.
type item struct {
	verb   verb
	number uint64
}

type verb int

const (
	verbNext verb = iota // it has all before this. That moves its window, and asks a copy for the rest
	verbGot              // an ACK
	verbWant             // a NACK
	verbIdle             // nothing has come for a while
	verbs
)

const (
	// A multicast's reports wait mergeFor at each node for others, and repairAfter where repairs are made.
	mergeFor    = 10 * time.Millisecond
	repairAfter = 150 * time.Millisecond
	// reportSize leaves room in a frame for an item that all receivers say.
	reportSize = 400
)

// A delivery is one chunk for one receiver.
type delivery struct {
	number   uint64
	receiver int
}

// underWay is the set of what this node is already trying to send.
func (f *flow) underWay() map[delivery]bool {
	chunks := slices.Concat(f.store.held, f.store.ready, f.server.repairs)
	for _, n := range f.engine.neighbours {
		chunks = slices.AppendSeq(chunks, n.outlet.chunks)
		for _, a := range n.inlet.complete {
			chunks = append(chunks, a.chunk)
		}
	}
	set := map[delivery]bool{}
	for _, c := range chunks {
		if c.flow != f {
			continue
		}
		for _, receiver := range c.to {
			set[delivery{number: c.number, receiver: receiver}] = true
		}
	}
	return set
}

func (f *flow) takeReport(m *reader) {
	server := m.below(len(f.Plan.Nodes))
	r := report{}
	for len(m.rest) > 0 && !m.bad {
		it := item{verb: verb(m.below(int(verbs))), number: m.number()}
		r[it] = m.list(len(f.Flow.Receivers))
	}
	if !m.bad {
		f.report(server, r)
	}
}

func (r report) hasNACKs() bool {
	for it, receivers := range r {
		if it.verb == verbWant && len(receivers) > 0 {
			return true
		}
	}
	return false
}

// report merges a report with those that wait to go on to a server. It sends any chunk that the
// report asks for and that is in the store.
func (f *flow) report(server int, r report) {
	if f.stopped {
		return
	}
	f.merge(server, r)
	f.store.forget()
	wait := mergeFor
	if r.hasNACKs() {
		f.store.release(func(c *chunk, receiver int) bool {
			return slices.Contains(r[item{verb: verbWant, number: c.number}], receiver)
		})
		if server == f.Self || f.store.kept != nil {
			wait = repairAfter
		}
	}
	if len(f.Flow.Receivers) == 1 {
		wait = 0
	}
	lengthens := wait == repairAfter && f.flushTimer.Remaining() <= mergeFor
	if !f.flushTimer.Pending() || lengthens {
		f.flushTimer.After(wait)
	}
}

// merge leaves out the NACKs of chunks that are only waiting here.
func (f *flow) merge(server int, r report) {
	if f.reports[server] == nil {
		f.reports[server] = report{}
	}
	merged := f.reports[server]
	var here map[delivery]bool
	if r.hasNACKs() {
		here = f.underWay()
	}
	for it, receivers := range r {
		for _, receiver := range receivers {
			if it.verb == verbNext {
				f.next[receiver] = max(f.next[receiver], it.number)
			}
			needless := it.verb == verbWant && here[delivery{number: it.number, receiver: receiver}]
			if !needless && !slices.Contains(merged[it], receiver) {
				merged[it] = append(merged[it], receiver)
			}
		}
	}
}

// flush acts on the reports that have been merged, or passes them on.
func (f *flow) flush() {
	reports := f.reports
	f.reports = map[int]report{}
	for _, server := range slices.Sorted(maps.Keys(reports)) {
		r := reports[server]
		if server != f.Self {
			f.passOn(server, r)
			continue
		}
		for _, it := range r.items() {
			f.server.takeItem(it, r[it])
		}
	}
	f.engine.pump()
}

func (r report) items() []item {
	return slices.SortedFunc(maps.Keys(r), func(a, b item) int {
		return cmp.Or(cmp.Compare(a.verb, b.verb), cmp.Compare(a.number, b.number))
	})
}

// passOn answers the NACKs of chunks that are kept here, and sends the rest on in as many messages as it takes.
func (f *flow) passOn(server int, r report) {
	next := f.engine.towards(server)
	head := slices.Clip(newMessage(kindReport, uint64(server)))
	m := head
	send := func() {
		if next >= 0 && len(m) > len(head) {
			f.engine.tell(f, next, m)
		}
		m = head
	}
	for _, it := range r.items() {
		if kept := f.store.find(it.number); kept != nil && it.verb == verbWant {
			f.repair(kept, r[it], f.store.retry)
			continue
		}
		m = m.add(uint64(it.verb), it.number).addList(r[it])
		if len(m) > reportSize {
			send()
		}
	}
	send()
}

// repair sends a chunk again: once for all who ask, if they are enough, or else to each (Su 3.3.5).
func (f *flow) repair(c *chunk, askers []int, send func(*chunk)) {
	if len(askers) >= f.MulticastFrom {
		f.counts.Multicast++
		send(c.only(askers))
		return
	}
	for _, receiver := range askers {
		f.counts.Unicast++
		send(c.only([]int{receiver}))
	}
}
