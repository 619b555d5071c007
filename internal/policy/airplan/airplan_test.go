package airplan

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

const round = 250 * time.Millisecond

// A bench has links that deliver everything up to some bit rate, and nothing above it.
type bench struct {
	Network
	table   *links.Table
	planner *Planner
}

// newBench joins the pairs at every bit rate.
func newBench(nodes int, pairs ...[2]int) *bench {
	b := &bench{table: links.NewTable(nodes)}
	b.planner = NewPlanner(b.table, true)
	node := Node{Up: true, OnAir: true, Rate: mac.DefaultRate, Sender: routing.Sender{Window: mac.DefaultWindow}}
	b.Nodes = slices.Repeat([]Node{node}, nodes)
	for _, pair := range pairs {
		b.link(pair[0], pair[1], mac.DefaultRate)
	}
	return b
}

func newRoom() *bench { return newBench(3, [2]int{0, 1}, [2]int{1, 2}, [2]int{0, 2}) }

func newLine() *bench { return newBench(3, [2]int{0, 1}, [2]int{1, 2}) }

func (b *bench) link(one, other int, fastest radio.BitRate) {
	m := links.Measurement{From: one, To: other, At: b.Now}
	for _, rate := range mac.Rates {
		count := links.Count{Rate: rate, Sent: 100}
		if rate <= fastest {
			count.Received = count.Sent
		}
		m.Counts = append(m.Counts, count)
	}
	b.table.Record(m)
	b.table.Mirror(one, other)
	b.Remeasured = true
}

// plainOptions are those of a transport that adds nothing to a payload.
type plainOptions struct{ spec.Options }

func (plainOptions) Overhead(*spec.Flow) int { return 0 }

// flow adds one whose route is left to measurement.
func (b *bench) flow(source, receiver int) *spec.Flow {
	f := &spec.Flow{
		Source:    source,
		Receivers: []spec.Receiver{{Node: receiver, Utility: mmu.Utility{Alpha: 1, Weight: 1}}},
		Offer:     spec.Offer{PacketSize: 1000},
		Routes:    spec.Routes{Tree: pathThrough(source, receiver), Measured: true, Given: []spec.Tree{nil}},
		Access:    spec.Asks,
		Options:   plainOptions{},
	}
	b.Flows = append(b.Flows, Flow{Flow: f, Lead: len(b.Flows), Due: true})
	return f
}

func (b *bench) bid(node int, bids ...protocol.Bid) { b.Nodes[node].Round = &Round{Bids: bids} }

// plan ends a round.
func (b *bench) plan() Decision {
	network := b.Network
	network.Nodes = slices.Clone(b.Nodes)
	decision := b.planner.Plan(network)
	b.Now += round
	b.Remeasured = false
	b.Changed = nil
	return decision
}

// settle returns the decision after some rounds with the same reports.
func (b *bench) settle() (decision Decision) {
	for range 5 {
		decision = b.plan()
	}
	return decision
}

func pathThrough(nodes ...int) (path spec.Tree) {
	for i, node := range nodes[1:] {
		path = append(path, spec.Hop{From: nodes[i], To: node, Receivers: 1})
	}
	return path
}

func plainBid(flow, to int, perPacket time.Duration) protocol.Bid {
	return protocol.Bid{
		Flow:  flow,
		To:    to,
		Peers: []int{to},
		Load:  1,
		Plain: []protocol.PlainUse{{Flow: flow, Time: perPacket}},
	}
}

func checkRoute(t *testing.T, decision Decision, nodes ...int) {
	t.Helper()
	want := map[int][]spec.Tree{0: {pathThrough(nodes...)}}
	if !reflect.DeepEqual(decision.Trees, want) {
		t.Errorf("the new trees are %v, want %v", decision.Trees, want)
	}
}

// checkShares takes the share of the cycle that each node should have.
func checkShares(t *testing.T, decision Decision, want ...float64) {
	t.Helper()
	got := make([]float64, len(want))
	for _, turn := range decision.Timetable.Turns {
		got[turn.Node] += float64(turn.Length) / float64(decision.Timetable.Cycle)
	}
	near := func(a, b float64) bool { return math.Abs(a-b) < 0.01 }
	if !slices.EqualFunc(got, want, near) {
		t.Errorf("the nodes' shares are %.3f, want %.3f", got, want)
	}
}

func TestARouteIsAnnouncedOnlyWhenItIsNew(t *testing.T) {
	b := newLine()
	b.flow(0, 2)
	checkRoute(t, b.plan(), 0, 1, 2)
	for range 10 {
		if trees := b.plan().Trees; trees != nil {
			t.Fatalf("the trees %v are announced again", trees)
		}
	}
}

func TestARouteTakesANewlyMeasuredShortcut(t *testing.T) {
	b := newLine()
	b.flow(0, 2)
	b.plan()
	b.link(0, 2, mac.DefaultRate)
	checkRoute(t, b.plan(), 0, 2)
}

func TestARouteLeavesARelayThatGoesDown(t *testing.T) {
	b := newBench(4, [2]int{0, 1}, [2]int{1, 3}, [2]int{0, 2}, [2]int{2, 3})
	b.Nodes[2].Rate = 6 * radio.Mbps
	b.flow(0, 3)
	checkRoute(t, b.plan(), 0, 1, 3)
	b.Nodes[1] = Node{}
	checkRoute(t, b.plan(), 0, 2, 3)
}

func TestAFlowWithFixedRoutesIsNotRerouted(t *testing.T) {
	b := newLine()
	b.flow(0, 2).Measured = false
	decision := b.plan()
	if decision.Trees != nil {
		t.Errorf("it is given the trees %v", decision.Trees)
	}
	checkShares(t, decision, 1, 0, 0)
}

func TestAFlowWithoutTreesIsGivenTheCostsOfTheHops(t *testing.T) {
	b := newLine()
	b.flow(0, 2).Tree = nil
	costs := b.plan().AirCosts
	if costs[0][1] > 0.001 || costs[0][2] != routing.Unusable {
		t.Errorf("the costs from node 0 are %v", costs[0])
	}
}

func TestAGapIsExplainedByItsBestLink(t *testing.T) {
	for fastest, want := range map[radio.BitRate]string{
		0: "no probe was heard on the way to c, at any bit rate: " +
			"see that the relays are up and on its channel, or try more power, or a relay",
		12 * radio.Mbps: "the best link on the way to c is from b to c, and delivers 0% at 54 Mb/s: " +
			"it would work with radio.rate at 12 Mb/s",
	} {
		b := newBench(3, [2]int{0, 1})
		b.link(1, 2, fastest)
		b.flow(0, 2)
		gaps := b.settle().Gaps
		if len(gaps) != 1 {
			t.Fatalf("the gaps are %v", gaps)
		}
		if got := gaps[0].Explain([]string{"a", "b", "c"}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAReceiverThatIsDownIsNoGap(t *testing.T) {
	b := newLine()
	b.flow(0, 2)
	b.Nodes[2] = Node{}
	if gaps := b.plan().Gaps; gaps != nil {
		t.Errorf("the gaps are %v", gaps)
	}
}

func TestHiddenSendersAreNamedEvenWithoutATimetable(t *testing.T) {
	b := newLine()
	b.planner = NewPlanner(b.table, false)
	b.flow(0, 1)
	b.flow(2, 1)
	decision := b.plan()
	want := []air.HiddenPair{{Senders: [2]int{0, 2}, At: []int{1}}}
	if !reflect.DeepEqual(decision.Hidden, want) {
		t.Errorf("the hidden pairs are %v, want %v", decision.Hidden, want)
	}
	if decision.Timetable != nil {
		t.Error("there is a timetable")
	}
}

func TestBeforeAnyBidEachFlowSharesItsPartAmongItsHops(t *testing.T) {
	b := newLine()
	b.flow(0, 2)
	b.flow(2, 1)
	checkShares(t, b.plan(), 0.25, 0.25, 0.5)
}

func TestNoTurnGoesToAWireOrToAFlowThatHasNoUseForOne(t *testing.T) {
	b := newLine()
	wire := spec.Wire{Between: [2]int{0, 1}}
	wire.Capacity.Packets = 1000
	b.Wires = []spec.Wire{wire}
	b.flow(0, 2)
	b.flow(2, 1).Access = spec.Contends
	b.flow(2, 1)
	b.Flows[2].Due = false
	checkShares(t, b.plan(), 0, 1, 0)
}

func TestTheSlowerHopOfAPlainFlowHasMoreTime(t *testing.T) {
	b := newLine()
	b.flow(0, 2)
	b.bid(0, plainBid(0, 1, time.Millisecond))
	b.bid(1, plainBid(0, 2, 3*time.Millisecond))
	checkShares(t, b.settle(), 0.25, 0.75, 0)
}

func TestABidStandsWhileReportsAreMissingAndGoesWithTheRadio(t *testing.T) {
	b := newLine()
	b.flow(0, 2)
	b.bid(0, plainBid(0, 1, time.Millisecond))
	b.bid(1, plainBid(0, 2, 3*time.Millisecond))
	b.plan()
	b.Nodes[0].Round = nil
	checkShares(t, b.settle(), 0.25, 0.75, 0)
	b.Nodes[0].OnAir = false
	checkShares(t, b.settle(), 0, 1, 0)
}

func TestUnsoundBidsGetNoTime(t *testing.T) {
	for name, unsound := range map[string]protocol.Bid{
		"an unknown flow": plainBid(2, 2, time.Millisecond),
		"a negative flow": plainBid(-1, 2, time.Millisecond),
		"an unknown peer": plainBid(0, 3, time.Millisecond),
		"a negative peer": plainBid(0, -1, time.Millisecond),
		"the node itself": plainBid(0, 0, time.Millisecond),
		"a repeated bid":  plainBid(0, 2, time.Millisecond),
		"an unknown To":   {To: 99, Peers: []int{2}, Load: 1, Price: 1},
	} {
		t.Run(name, func(t *testing.T) {
			b := newRoom()
			b.flow(0, 2)
			b.flow(1, 2)
			b.bid(0, plainBid(0, 2, time.Millisecond), unsound)
			timetable := b.settle().Timetable
			if len(timetable.Turns) != 2 {
				t.Errorf("the turns are %+v, want one for each flow", timetable.Turns)
			}
		})
	}
}

// At 999 packets a second a linear utility is worth a thousand times what a logarithmic one is.
func TestALinearUtilityDoesNotTakeTheAirFromAnotherTransport(t *testing.T) {
	const throughput = 999
	b := newRoom()
	b.flow(0, 2).Transport.Name = "logarithmic"
	linear := b.flow(1, 2)
	linear.Transport.Name = "linear"
	linear.Receivers[0].Utility.Alpha = 0
	for i := range b.Flows {
		b.Flows[i].Throughputs = []float64{throughput}
	}
	b.bid(0, protocol.Bid{Flow: 0, To: 2, Peers: []int{2}, Load: 1, Price: 1})
	b.bid(1, protocol.Bid{Flow: 1, To: 2, Peers: []int{2}, Load: 1, Price: 1 + throughput})
	checkShares(t, b.settle(), 0.5, 0.5, 0)
}

// suspectsAfter ends a round in which node 0 sent to node 1.
func (b *bench) suspectsAfter(took, ideal time.Duration) []int {
	b.Nodes[0].Round = &Round{Sent: map[int]protocol.AirCounts{1: {Took: took, Ideal: ideal}}}
	return slices.Sorted(slices.Values(b.plan().Suspects))
}

func TestALinkThatBecomesPoorIsSuspectedOnce(t *testing.T) {
	b := newLine()
	for i, step := range []struct {
		ideal time.Duration
		want  []int
	}{
		{ideal: 100 * time.Millisecond},
		{ideal: 70 * time.Millisecond},
		{ideal: 40 * time.Millisecond, want: []int{0, 1}},
		{ideal: 40 * time.Millisecond},
	} {
		if got := b.suspectsAfter(100*time.Millisecond, step.ideal); !slices.Equal(got, step.want) {
			t.Errorf("in round %d the suspects are %v, want %v", i, got, step.want)
		}
	}
}

func TestALinkIsJudgedOnlyAfterEnoughSending(t *testing.T) {
	b := newLine()
	if got := b.suspectsAfter(15*time.Millisecond, 0); got != nil {
		t.Errorf("after 15 ms the suspects are %v", got)
	}
	if got := b.suspectsAfter(15*time.Millisecond, 0); got == nil {
		t.Error("after 30 ms there are no suspects")
	}
}

func TestReportedLossesPartTwoDistantLinksUntilOneHasChanged(t *testing.T) {
	b := newBench(4, [2]int{0, 1}, [2]int{2, 3})
	b.flow(0, 1)
	b.flow(2, 3)
	checkShares(t, b.plan(), 1, 0, 1, 0)

	b.Nodes[0].Round = &Round{Sent: map[int]protocol.AirCounts{1: {Took: round, Ideal: round / 4}}}
	checkShares(t, b.plan(), 0.5, 0, 0.5, 0)

	b.Nodes[0].Round = nil
	b.Changed = []int{3}
	checkShares(t, b.plan(), 1, 0, 1, 0)
}
