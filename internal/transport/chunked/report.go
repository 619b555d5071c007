package chunked

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// A report is what receivers tell a server: each item, and who says it. So any number merge into one.
type report map[item][]int

type item struct {
	verb   int
	number uint64
}

const (
	verbNext = iota // it has all before this. That moves its window, and asks a copy for the rest
	verbGot         // an ACK
	verbWant        // a NACK
	verbIdle        // nothing has come for a while
	verbs
)

const (
	// A multicast's reports wait for others at each node, and longer where repairs are made.
	mergeFor, repairAfter = 10 * time.Millisecond, 150 * time.Millisecond
	// reportSize leaves room in a frame for an item that all receivers say.
	reportSize = 400
)

type wanting struct {
	number   uint64
	receiver int
}

// underWay is the set of what this node is already trying to send.
func (f *flow) underWay() map[wanting]bool {
	set := map[wanting]bool{}
	add := func(c *chunk) bool {
		for i := 0; c.flow == f && i < len(c.to); i++ {
			set[wanting{c.number, c.to[i]}] = true
		}
		return true
	}
	for _, n := range f.engine.neighbours {
		n.outlet.chunks(add)
		for _, a := range n.inlet.landing {
			add(a.chunk)
		}
	}
	for _, c := range slices.Concat(f.store.held, f.store.ready, f.server.repairs) {
		add(c)
	}
	return set
}

func (f *flow) reported(m *reader) {
	server, r := m.below(len(f.Plan.Nodes)), report{}
	for len(m.rest) > 0 && !m.bad {
		r[item{m.below(verbs), m.number()}] = m.list(len(f.Flow.Receivers))
	}
	if !m.bad {
		f.report(server, r)
	}
}

// report passes one on, less the NACKs of chunks that are only waiting here.
func (f *flow) report(server int, r report) {
	if f.stopped {
		return
	} else if f.reports[server] == nil {
		f.reports[server] = report{}
	}
	var here map[wanting]bool
	merged, wait := f.reports[server], mergeFor
	for it, receivers := range r {
		for _, receiver := range receivers {
			if it.verb == verbWant && here == nil {
				here = f.underWay()
			}
			if it.verb == verbNext {
				f.next[receiver] = max(f.next[receiver], it.number)
			}
			if !(it.verb == verbWant && here[wanting{it.number, receiver}]) && !slices.Contains(merged[it], receiver) {
				merged[it] = append(merged[it], receiver)
			}
		}
	}
	if f.store.forget(); here != nil {
		f.store.release(func(c *chunk, receiver int) bool { return slices.Contains(r[item{verbWant, c.number}], receiver) })
		if server == f.Self || f.store.kept != nil {
			wait = repairAfter
		}
	}
	if len(f.Flow.Receivers) == 1 {
		wait = 0
	}
	if !f.flusher.Pending() || wait == repairAfter && f.flusher.Remaining() <= mergeFor {
		f.flusher.After(wait)
	}
}

func (f *flow) flush() {
	reports := f.reports
	f.reports = map[int]report{}
	for _, server := range slices.Sorted(maps.Keys(reports)) {
		r, next := reports[server], f.engine.towards(server)
		head := slices.Clip(newMessage(kindReport, uint64(server)))
		m := head
		items := slices.SortedFunc(maps.Keys(r), func(a, b item) int { return cmp.Or(a.verb-b.verb, cmp.Compare(a.number, b.number)) })
		for i, it := range items {
			if server == f.Self {
				f.server.heed(it, r[it])
			} else if c := f.store.find(it.number); c != nil && it.verb == verbWant {
				f.repair(c, r[it], f.store.retry)
			} else {
				m = m.add(uint64(it.verb), it.number).addList(r[it])
			}
			if next >= 0 && len(m) > len(head) && (len(m) > reportSize || i == len(items)-1) {
				f.engine.tell(f, next, m)
				m = head
			}
		}
	}
	f.engine.pump()
}

// repair sends a chunk again: once for all who ask, if they are enough, or else to each (Su 3.3.5).
func (f *flow) repair(c *chunk, askers []int, send func(*chunk)) {
	if len(askers) >= f.MulticastFrom {
		f.counts.Multicast++
		send(c.only(askers))
		return
	}
	for _, r := range askers {
		f.counts.Unicast++
		send(c.only([]int{r}))
	}
}
