package market_test

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// radioChain has five scheduled radios, of which each hears only those next to it.
const radioChain = `
duration: 100s
nodes: [a, b, c, d, e]
medium: {model: table}
links:
  - {from: a, to: b}
  - {from: b, to: a}
  - {from: b, to: c}
  - {from: c, to: b}
  - {from: c, to: d}
  - {from: d, to: c}
  - {from: d, to: e}
  - {from: e, to: d}
flows: {f: {transport: elastic, source: a, receivers: e}}
pricing: {radios: scheduled}`

const slotTopic = "airloop/v1/run/test/slot"

func bidTopic(node string) string { return "airloop/v1/node/" + node + "/bid/test" }

// latest keeps the newest message on a topic.
func latest[M any, P interface {
	*M
	protocol.Message
}](t *testing.T, r *rig, topic string) P {
	kept := new(M)
	r.Bus.Subscribe(topic, func(_ string, text []byte) {
		var message M
		if err := protocol.Decode(text, P(&message)); err != nil {
			t.Error(err)
		}
		*kept = message
	})
	return kept
}

// runSlot plays the controller for one interval.
func (r *rig) runSlot(number int, senders ...int) {
	r.Bus.Publish(slotTopic, protocol.Encode(&market.Slot{Number: number, Senders: senders}))
	r.Advance(interval)
}

func TestARadioSendsDataOnlyInItsOwnSlots(t *testing.T) {
	r := startRig(t, radioChain)
	arrived := func() int { return len(r.script("f", "b").received) }
	r.runSlot(1, c)
	r.script("f", "a").fill(b, 5)
	r.runSlot(2, c)
	r.runSlot(1, a) // a late copy of an old message
	if arrived() != 0 {
		t.Errorf("%d packets were sent in another's slots", arrived())
	}
	r.runSlot(3, a, d)
	if arrived() != 5 {
		t.Errorf("%d of 5 packets were sent in its own slot", arrived())
	}
}

func TestARadioStopsWaitingForASilentController(t *testing.T) {
	r := startRig(t, radioChain)
	r.runSlot(1, c)
	r.script("f", "a").fill(b, 5)
	r.Advance(3 * interval)
	if got := len(r.script("f", "b").received); got != 0 {
		t.Errorf("%d packets were sent within four slots", got)
	}
	r.Advance(interval)
	if got := len(r.script("f", "b").received); got != 5 {
		t.Errorf("%d of 5 packets were sent in the fifth slot", got)
	}
}

func TestARadiosBidRisesWhileItWaitsAndFallsWhileItSends(t *testing.T) {
	r := startRig(t, radioChain)
	bid := latest[market.Bid](t, r, bidTopic("a"))
	source := r.script("f", "a")
	source.onDemand = func() { source.Hop(b).Ask(pricing.Demand{Load: 0.6, Yield: 1}) }

	// Without the slot the supply is 0, and the step of 1/2 is six times shorter.
	r.runSlot(1, c)
	r.runSlot(2, c)
	waited := 2 * 0.5 / 6 * 0.6
	transporttest.Near(t, "the bid after two slots of waiting", bid.Weight, waited, rounding)

	// With it the supply is the target, and the damping begins to fade.
	r.runSlot(3, a)
	transporttest.Near(t, "the bid after a slot of its own", bid.Weight, waited+0.5/(6*0.95)*(0.6-0.95), rounding)
}

func TestABidTellsWhoIsHeardAndWhetherPacketsWait(t *testing.T) {
	r := startRig(t, radioChain)
	bid := latest[market.Bid](t, r, bidTopic("b"))
	slot := 0
	runFor := func(span time.Duration) {
		for range span / interval {
			slot++
			r.runSlot(slot)
		}
	}
	runFor(time.Second)
	if !slices.Equal(bid.Hears, []int{a, c}) || bid.Waiting {
		t.Errorf("an idle radio bids %+v", bid)
	}
	r.script("f", "b").fill(c, 1)
	r.Nodes[a].IsDown = true
	runFor(6 * time.Second)
	if !slices.Equal(bid.Hears, []int{c}) || !bid.Waiting {
		t.Errorf("with a packet waiting and one neighbour gone, it bids %+v", bid)
	}
}

// An auctionRig has the controller's half alone. Its test plays the nodes.
type auctionRig struct {
	*rig
	controller *transporttest.Controller
	slot       *market.Slot
}

func startAuction(t *testing.T) auctionRig {
	r := newRig(t, radioChain)
	auction := auctionRig{rig: r, controller: r.StartController(&market.Family), slot: latest[market.Slot](t, r, slotTopic)}
	r.Advance(bus.Latency) // so that each interval ends once its slot has been delivered
	return auction
}

// bid sends the bids of the first nodes, and returns the senders of the next slot.
func (r auctionRig) bid(bids ...market.Bid) []int {
	for node, bid := range bids {
		r.Bus.Publish(bidTopic(r.Nodes[node].Name), protocol.Encode(&bid))
	}
	r.Advance(interval)
	return slices.Sorted(slices.Values(r.slot.Senders))
}

// chainBids hear the nodes on both sides. At the ends, one of those is out of range, and must be ignored.
func chainBids(weights ...float64) (bids []market.Bid) {
	for node, weight := range weights {
		bids = append(bids, market.Bid{Weight: weight, Hears: []int{node - 1, node + 1}})
	}
	return bids
}

// In a chain, radios conflict unless they are three hops apart. Chen (42) takes the heaviest set that does not.
func TestASlotGoesToTheHeaviestSetWithoutConflict(t *testing.T) {
	r := startAuction(t)
	for _, test := range []struct {
		weights []float64
		want    []int
	}{
		{weights: []float64{3, 1, 5, 3, 1}, want: []int{0, 3}},
		{weights: []float64{3, 1, 7, 3, 1}, want: []int{2}},
		{weights: []float64{1, 4, 5, 3, 2}, want: []int{1, 4}},
		{weights: []float64{1e308, 0, 1e308, 1, 1e308}, want: []int{0, 4}},
		{weights: []float64{0, 0, 0, 0, 0}, want: nil},
	} {
		if got := r.bid(chainBids(test.weights...)...); !slices.Equal(got, test.want) {
			t.Errorf("bids of %v gave the slot to %v, want %v", test.weights, got, test.want)
		}
	}
}

func TestAirThatNobodyPaysForGoesToThoseThatWaitInTurn(t *testing.T) {
	r := startAuction(t)
	bids := chainBids(0, 0, 0, 0, 1)
	for node := range bids {
		bids[node].Waiting = true
	}
	// Only the first two radios can send beside the last, and not together.
	for _, want := range [][]int{{0, 4}, {1, 4}, {0, 4}, {1, 4}} {
		if got := r.bid(bids...); !slices.Equal(got, want) {
			t.Errorf("slot %d went to %v, want %v", r.slot.Number, got, want)
		}
	}
}

func TestABidStandsForFiveSlots(t *testing.T) {
	r := startAuction(t)
	won := 0
	for senders := r.bid(chainBids(1)...); len(senders) > 0 && won < 100; senders = r.bid() {
		won++
	}
	if won != 5 {
		t.Errorf("one bid won %d slots", won)
	}
}

func TestTheAuctionEndsWithTheRun(t *testing.T) {
	r := startAuction(t)
	r.Advance(3 * interval)
	r.controller.Stop()
	r.Advance(time.Second)
	if r.slot.Number != 3 {
		t.Errorf("there were %d slots, want 3", r.slot.Number)
	}
}
