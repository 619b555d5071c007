package core

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/pricing"
)

// slots is Chen's central schedule of hyperarcs. It knows who disturbs whom only
// from what the nodes say that they hear.
type slots struct {
	run         *Run
	timer       *loop.Timer
	unsubscribe func()
	number      int
	bids        []protocol.Bid
	bidIn, sent []int // each node's last slots
}

// staleBid is the age, in slots, at which a node is taken to have gone.
const staleBid = 5

func newSlots(r *Run) *slots {
	s := &slots{run: r, bids: make([]protocol.Bid, len(r.nodes)), bidIn: make([]int, len(r.nodes)), sent: make([]int, len(r.nodes))}
	s.timer, s.unsubscribe = r.clock.NewTimer(s.next), r.bus.Subscribe(r.prefix.Bid(protocol.Any, r.ID), s.hear)
	s.timer.After(r.Experiment.Pricing.Interval)
	return s
}

func (s *slots) hear(topic string, payload []byte) {
	var bid protocol.Bid
	if node, known := s.run.index[s.run.prefix.Node(topic)]; known && s.run.decode(topic, payload, &bid) {
		bid.Hears = slices.DeleteFunc(bid.Hears, func(other int) bool { return other < 0 || other >= len(s.bids) })
		s.bids[node], s.bidIn[node] = bid, s.number
	}
}

func (s *slots) next() {
	r := s.run
	s.timer.After(r.Experiment.Pricing.Interval)
	s.number++
	weights, heard := make([]float64, len(s.bids)), make([][]int, len(s.bids))
	var waiting []int
	for node, bid := range s.bids {
		if s.number-s.bidIn[node] <= staleBid {
			if weights[node], heard[node] = math.Min(bid.Weight, math.MaxFloat32), bid.Hears; bid.Waiting {
				waiting = append(waiting, node)
			}
		}
	}
	conflicts := pricing.Conflicts(heard)
	senders := pricing.Schedule(weights, conflicts)
	// What is left goes to those that have waited longest.
	slices.SortStableFunc(waiting, func(a, b int) int { return s.sent[a] - s.sent[b] })
	for _, node := range waiting {
		if !slices.ContainsFunc(senders, func(other int) bool { return other == node || conflicts[node][other] }) {
			senders = append(senders, node)
		}
	}
	for _, node := range senders {
		s.sent[node] = s.number
	}
	r.bus.Publish(r.prefix.Slot(r.ID), protocol.Encode(&protocol.Slot{Number: s.number, Senders: senders}))
}

func (s *slots) stop() {
	if s != nil {
		s.timer.Stop()
		s.unsubscribe()
	}
}
