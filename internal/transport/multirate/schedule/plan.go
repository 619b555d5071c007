package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac/mmu"
)

const (
	// A slot lasts about packetsInSlot of the fastest flow's packets, in steps of slotStep and within these limits.
	packetsInSlot = 5
	slotStep      = 10 * time.Millisecond
	shortestSlot  = 20 * time.Millisecond
	longestSlot   = 100 * time.Millisecond
	// Real packets may wait this many slots, and at least leastWait.
	slotsOfWait = 10
	leastWait   = time.Second
	leastBuffer = 100
	// fifoBuffer is for each wire and radio. It is Linux's default for an interface.
	fifoBuffer = 1000
	// Counters cost nothing, so their margin allows for a radio link that is far slower than
	// its bit rate. Long buffers have to be filled.
	counterMargin    = 100
	longBufferMargin = 1.25
)

// Plan works out the defaults from the file alone. It returns nil if no flow is multirate.
func Plan(e *spec.Experiment) *Scheduling {
	var flows []int
	var sessions []mmu.Session
	for i := range e.Flows {
		if e.Flows[i].Transport.Name == Transport {
			flows = append(flows, i)
			sessions = append(sessions, session(e, &e.Flows[i]))
		}
	}
	if flows == nil {
		return nil
	}
	given := SchedulerOf(e)
	slot := cmp.Or(given.Slot, usualSlot(sessions))
	s := &Scheduling{
		Slot:        slot,
		FIFO:        given.Policy == FIFO,
		Central:     given.Placement == spec.AtController && given.Policy != FIFO,
		LongBuffers: given.LongBuffers,
		MaxWait:     cmp.Or(given.MaxWait, max(leastWait, slotsOfWait*slot)),
		Flows:       make([]FlowScheduling, len(e.Flows)),
	}
	for k, params := range derive(sessions, given, slot) {
		usualBuffer := max(leastBuffer, int(slotsOfWait*params.Burst))
		if e.Flows[flows[k]].Access == spec.Asks {
			usualBuffer *= 2 // its packets wait for their turns
		}
		if s.FIFO {
			usualBuffer = fifoBuffer
		}
		flow := FlowScheduling{Params: params, Buffer: cmp.Or(given.Buffer, usualBuffer)}
		for _, link := range sessions[k].Links {
			flow.Capacities = append(flow.Capacities, link.Capacity)
		}
		s.Flows[flows[k]] = flow
	}
	return s
}

// Plain is the scheduling of flows that are only forwarded, first in, first out.
func Plain(flows int) *Scheduling {
	each := FlowScheduling{Buffer: fifoBuffer}
	return &Scheduling{Slot: longestSlot, FIFO: true, Flows: slices.Repeat([]FlowScheduling{each}, flows)}
}

func usualSlot(sessions []mmu.Session) time.Duration {
	fastest := 0.0
	for _, s := range sessions {
		fastest = max(fastest, s.Offered)
	}
	seconds := min(packetsInSlot/fastest, 1) // so that no duration overflows
	slot := time.Duration(seconds * float64(time.Second)).Round(slotStep)
	return min(max(slot, shortestSlot), longestSlot)
}

func derive(sessions []mmu.Session, given Scheduler, slot time.Duration) []mmu.Params {
	var margin float64 = counterMargin
	if given.LongBuffers {
		margin = longBufferMargin
	}
	fixed := mmu.Params{Policy: given.Policy, Slot: slot.Seconds(), V: given.V, DropBatch: given.DropBatch, Penalty: given.Penalty}
	return mmu.Derive(sessions, fixed, margin)
}
