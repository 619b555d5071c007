package market

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/transport"
)

// staleBid is the age, in slots, at which a node is taken to have gone.
const staleBid = 5

// An auction gives out slots in a run with agents of release 1, which cannot keep to the scheduler of
// the air. It knows who disturbs whom only from what the nodes say that they hear.
type auction struct {
	run           *transport.Run
	interval      time.Duration
	timer         *loop.Timer
	stopListening func()
	slot          int
	bidders       []bidder // by node
}

// A bidder is a node with its latest bid.
type bidder struct {
	Bid
	lastBid  int // the slot in which it last bid
	lastSent int // the last slot that it was given
}

func newAuction(run *transport.Run, interval time.Duration) *auction {
	a := &auction{run: run, interval: interval, bidders: make([]bidder, len(run.Plan.Nodes))}
	a.timer = run.Clock.NewTimer(a.nextSlot)
	a.stopListening = run.Listen(bidTopic, a.takeBid)
	a.timer.After(interval)
	return a
}

func (a *auction) takeBid(node int, decode func(protocol.Message) bool) {
	var bid Bid
	if !decode(&bid) {
		return
	}
	bid.Hears = slices.DeleteFunc(bid.Hears, func(other int) bool { return other < 0 || other >= len(a.bidders) })
	a.bidders[node].Bid = bid
	a.bidders[node].lastBid = a.slot
}

func (a *auction) nextSlot() {
	a.timer.After(a.interval)
	a.slot++
	senders := a.chooseSenders()
	for _, node := range senders {
		a.bidders[node].lastSent = a.slot
	}
	a.run.TellAll(slotTopic, &Slot{Number: a.slot, Senders: senders})
}

// chooseSenders takes the heaviest set that does not conflict. What is left of the air goes
// to those that have waited longest.
func (a *auction) chooseSenders() []int {
	weights := make([]float64, len(a.bidders))
	heard := make([][]int, len(a.bidders))
	var waiting []int
	for node, bidder := range a.bidders {
		if a.slot-bidder.lastBid > staleBid {
			continue
		}
		weights[node] = math.Min(bidder.Weight, math.MaxFloat32) // so that no sum overflows
		heard[node] = bidder.Hears
		if bidder.Waiting {
			waiting = append(waiting, node)
		}
	}
	conflicts := conflictsOf(heard)
	senders := air.Heaviest(weights, conflicts)
	slices.SortStableFunc(waiting, func(one, other int) int {
		return a.bidders[one].lastSent - a.bidders[other].lastSent
	})
	for _, node := range waiting {
		blocked := slices.ContainsFunc(senders, func(sender int) bool {
			return sender == node || conflicts[node][sender]
		})
		if !blocked {
			senders = append(senders, node)
		}
	}
	return senders
}

func (a *auction) stop() {
	a.timer.Stop()
	a.stopListening()
}

// conflictsOf says which radios may not send together: those of which one hears the
// other, and those that a third hears both of. heard lists, for each node, those that it hears.
func conflictsOf(heard [][]int) [][]bool {
	conflicts := make([][]bool, len(heard))
	for i := range conflicts {
		conflicts[i] = make([]bool, len(heard))
	}
	for listener, senders := range heard {
		for _, a := range senders {
			conflicts[a][listener] = true
			conflicts[listener][a] = true
			for _, b := range senders {
				conflicts[a][b] = true
			}
		}
	}
	return conflicts
}
