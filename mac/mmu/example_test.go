package mmu_test

import (
	"fmt"

	"github.com/airloop/airloop/mac/mmu"
)

// Two sessions share a link of 100 packets a second. With logarithmic utilities
// each gets a share in proportion to its weight.
func Example() {
	const slot, capacity = 0.1, 100
	var sessions []mmu.Session
	for _, weight := range []float64{1, 4} {
		demand := &mmu.Demand{Utility: mmu.Utility{Alpha: 1, Weight: weight}}
		sessions = append(sessions, mmu.Session{
			Offered: 100,
			Links:   []mmu.Link{{Parent: -1, Capacity: capacity, Receiver: demand}},
		})
	}
	params := mmu.Derive(sessions, mmu.Params{Policy: mmu.MMU, Slot: slot}, 1.5)

	var queues [2]mmu.Queue
	var receivers [2]*mmu.Receiver
	for i, s := range sessions {
		queues[i] = mmu.NewQueue(params[i])
		receivers[i] = mmu.NewReceiver(params[i], *s.Links[0].Receiver, capacity*slot)
	}
	var delivered [2]float64
	for range 10_000 {
		var candidates []mmu.Candidate
		for i, q := range queues {
			candidates = append(candidates, mmu.Candidate{
				Params:    &params[i],
				Receivers: 1,
				Backlog:   q.Backlog,
				Beyond:    receivers[i].Pressure(),
			})
		}
		var sent [2]float64
		if order := mmu.Rank(candidates); order != nil {
			sent[order[0]] = capacity * slot
		}
		for i := range queues {
			queues[i].Backlog += sessions[i].Offered*slot - sent[i]
			queues[i].Drop(params[i])
			receivers[i].Received(sent[i])
			delivered[i] += sent[i]
		}
	}
	fmt.Printf("%.1f of the link goes to the second\n", delivered[1]/(delivered[0]+delivered[1]))
	// Output: 0.8 of the link goes to the second
}
