package coded

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// patience is how long a stream waits for a receiver that gains nothing. After
// that it goes on for the others, and takes that one back when it gains again.
const patience = 2 * time.Second

// An audience is what a node knows of the flow's receivers.
type audience struct {
	flow    *spec.Flow
	members []member
	places  map[int]int // in members, by node
}

type member struct {
	status
	progressed  time.Duration // on this node's clock
	leftBehind  bool
	unreachable bool
}

func newAudience(flow *spec.Flow, now time.Duration) audience {
	a := audience{flow: flow, members: make([]member, len(flow.Receivers)), places: map[int]int{}}
	for i, receiver := range flow.Receivers {
		a.places[receiver.Node] = i
	}
	a.expect(now)
	return a
}

// expect starts the wait anew, when there was nothing to gain until now.
func (a *audience) expect(now time.Duration) {
	for i := range a.members {
		a.members[i].progressed = now
	}
}

// update reports whether the status was news.
func (a *audience) update(node int, s status, now time.Duration) bool {
	at, receives := a.places[node]
	if !receives || s.At < a.members[at].At {
		return false
	}
	m := &a.members[at]
	if s.Gained != m.Gained {
		m.progressed, m.leftBehind = now, false
	}
	m.status = s
	return true
}

// wants is the most packets of a generation that any receiver lacks.
func (a *audience) wants(number uint64, size int) int {
	most := 0
	for i := range a.members {
		if m := &a.members[i]; m.awaited() {
			most = max(most, m.lacks(number, size))
		}
	}
	return most
}

// lacks is what one receiver lacks of a generation, or 0 if the flow is not waiting for it.
func (a *audience) lacks(node int, number uint64, size int) int {
	at, receives := a.places[node]
	if !receives || !a.members[at].awaited() {
		return 0
	}
	return a.members[at].lacks(number, size)
}

// lastGain is the run's time of the latest innovative packet that any receiver has told of.
func (a *audience) lastGain() time.Duration {
	var latest time.Duration
	for i := range a.members {
		latest = max(latest, a.members[i].Gained)
	}
	return latest
}

func (m *member) awaited() bool { return !m.leftBehind && !m.unreachable }

// serveOnly stops a stream from waiting for the receivers that its plan cannot reach.
func (a *audience) serveOnly(nodes []int) {
	for i := range a.members {
		a.members[i].unreachable = a.flow.Packets == 0
	}
	for _, node := range nodes {
		if at, receives := a.places[node]; receives {
			a.members[at].unreachable = false
		}
	}
}

// review leaves behind the receivers that have held up a full window for too long,
// and reports whether there were any. A flow with a size owes everyone every byte.
func (a *audience) review(w *generations, now time.Duration) (changed bool) {
	oldest := w.Find(w.Oldest)
	if a.flow.Packets > 0 || oldest == nil {
		return false
	}
	served := false
	for i := range a.members {
		m := &a.members[i]
		if m.lacks(oldest.Number, oldest.Size) == 0 {
			m.progressed, served = now, true
		}
	}
	for i := range a.members {
		if m := &a.members[i]; served && !m.leftBehind && now-m.progressed > patience {
			m.leftBehind, changed = true, true
		}
	}
	return changed
}

// follow has a relay leave behind those whom the source has: it has closed a
// generation that they lack, and they have gained nothing for as long as it waits.
func (a *audience) follow(oldest uint64, now time.Duration) (changed bool) {
	for i := range a.members {
		if m := &a.members[i]; a.flow.Packets == 0 && !m.leftBehind && m.Oldest < oldest && now-m.progressed > patience {
			m.leftBehind, changed = true, true
		}
	}
	return changed
}
