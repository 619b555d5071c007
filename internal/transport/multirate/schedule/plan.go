package schedule

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac/mmu"
)

const (
	// A slot lasts about this many of the fastest flow's packets, within these limits.
	packetsInSlot             = 5
	shortestSlot, longestSlot = 20 * time.Millisecond, 100 * time.Millisecond
	// Real packets may wait this many slots, and at least leastWait.
	slotsOfWait = 10
	leastWait   = time.Second
	leastBuffer = 100
	// fifoBuffer is for each wire and radio. It is Linux's default for an interface.
	fifoBuffer = 1000
)

// Plan works out the defaults from the file alone. It returns nil if no flow is multirate.
func Plan(e *spec.Experiment) *Scheduling {
	var flows []int
	var sessions []mmu.Session
	fastest := 0.0
	for i := range e.Flows {
		if f := &e.Flows[i]; f.Transport.Name == Transport {
			flows, sessions = append(flows, i), append(sessions, session(e, f))
			fastest = max(fastest, Offered(e, f))
		}
	}
	if flows == nil {
		return nil
	}
	given := SchedulerOf(e)
	slot := time.Duration(min(packetsInSlot/fastest, 1) * float64(time.Second)).Round(10 * time.Millisecond)
	s := &Scheduling{
		Slot: cmp.Or(given.Slot, min(max(slot, shortestSlot), longestSlot)), Flows: make([]FlowScheduling, len(e.Flows)),
		FIFO: given.Policy == FIFO, LongBuffers: given.LongBuffers,
	}
	s.Central = given.Placement == spec.AtController && !s.FIFO
	s.MaxWait = cmp.Or(given.MaxWait, max(leastWait, slotsOfWait*s.Slot))
	// Counters cost nothing, so they allow for a radio link that is far slower than
	// its bit rate. Long buffers have to be filled.
	margin := 100.0
	if s.LongBuffers {
		margin = 1.25
	}
	params := mmu.Derive(sessions, mmu.Params{Policy: given.Policy, Slot: s.Slot.Seconds(), V: given.V, DropBatch: given.DropBatch, Penalty: given.Penalty}, margin)
	for k, i := range flows {
		flow := FlowScheduling{Params: params[k], Buffer: cmp.Or(given.Buffer, max(leastBuffer, int(slotsOfWait*params[k].Burst)))}
		if s.FIFO {
			flow.Buffer = cmp.Or(given.Buffer, fifoBuffer)
		}
		for _, l := range sessions[k].Links {
			flow.Capacities = append(flow.Capacities, l.Capacity)
		}
		s.Flows[i] = flow
	}
	return s
}
