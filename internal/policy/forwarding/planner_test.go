package forwarding

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const round = 250 * time.Millisecond

// A bench has links that deliver everything up to some bit rate, and nothing above it.
type bench struct {
	Network
	table   *links.Table
	fastest map[[2]int]radio.BitRate
}

func newBench(nodes int) *bench {
	b := &bench{table: links.NewTable(nodes), fastest: map[[2]int]radio.BitRate{}}
	b.Nodes = slices.Repeat([]Node{{Present: true, Rate: mac.DefaultRate, FreeRate: true}}, nodes)
	return b
}

func (b *bench) link(one, other int, mbps radio.BitRate) {
	b.fastest[pair(one, other)] = mbps * radio.Mbps
	m := links.Measurement{From: one, To: other}
	for _, rate := range mac.Rates {
		m.Counts = append(m.Counts, links.Count{Rate: rate, Sent: 100, Received: 100 * b.delivery(one, other, rate)})
	}
	b.table.Record(m)
	b.table.Mirror(one, other)
}

func (b *bench) delivery(from, to int, rate radio.BitRate) float64 {
	if rate <= b.fastest[pair(from, to)] {
		return 1
	}
	return 0
}

func (b *bench) flow(source int, receivers ...int) {
	anyone := func(int) bool { return true }
	b.Flows = append(b.Flows, Flow{
		ID:         len(b.Flows),
		Source:     source,
		Receivers:  receivers,
		MayRelay:   anyone,
		FrameBytes: 1000,
	})
}

func (b *bench) planner(corrects bool) *Planner {
	return NewPlanner(b.table, corrects, rand.New(rand.NewPCG(1, 1)))
}

func (b *bench) plan(t rapid.TB, p *Planner) Plan {
	t.Helper()
	plan, err := p.Plan(b.Network)
	if err != nil {
		t.Fatal(err)
	}
	p.Granted(air.NewScheduler().Schedule(p.hearing, plan.Blocks, b.Now))
	for _, turn := range plan.Turns {
		b.Nodes[turn.Node].Rate = turn.Rate
	}
	return plan
}

func senders(plan Plan) (nodes []int) {
	for _, turn := range plan.Turns {
		nodes = append(nodes, turn.Node)
	}
	return nodes
}

func TestOnlyTheNodesThatAreNeededGetATurn(t *testing.T) {
	b := newBench(5)
	b.link(0, 1, 54)
	b.link(1, 2, 36)
	b.link(0, 2, 6)
	b.link(0, 3, 54)
	b.flow(0, 2, 4)
	p := b.planner(false)
	plan := b.plan(t, p)
	if !slices.Equal(senders(plan), []int{0, 1}) || !slices.Equal(plan.Unreached, []int{4}) {
		t.Fatalf("the plan is %+v", plan)
	}
	if plan.Turns[0].Rate != 54*radio.Mbps || plan.Turns[1].Rate != 36*radio.Mbps {
		t.Errorf("the turns are %+v", plan.Turns)
	}

	b.Nodes[1].Present = false
	plan = b.plan(t, p)
	if !slices.Equal(senders(plan), []int{0}) || plan.Turns[0].Rate != 6*radio.Mbps {
		t.Errorf("without the relay, the turns are %+v", plan.Turns)
	}
}

func TestARateThatIsNotFreeStays(t *testing.T) {
	b := newBench(2)
	b.link(0, 1, 54)
	b.flow(0, 1)
	b.Nodes[0] = Node{Present: true, Rate: 12 * radio.Mbps}
	if turns := b.plan(t, b.planner(false)).Turns; len(turns) != 1 || turns[0].Rate != 12*radio.Mbps {
		t.Errorf("the turns are %+v", turns)
	}
}

func TestDistantSendersShareTheirTime(t *testing.T) {
	b := newBench(10)
	for node := range 9 {
		b.link(node, node+1, 24)
	}
	b.flow(0, 9)
	plan := b.plan(t, b.planner(false))
	// Each hop disturbs the two before it and the two after it.
	if share := float64(plan.Turns[0].Length) / float64(plan.Cycle); share < 0.33 || share > 0.34 {
		t.Errorf("the source has %.3f of the time, want a third", share)
	}
}

func TestTurnsThatWouldCollideNeverOverlap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes := rapid.IntRange(3, 12).Draw(t, "nodes")
		b := newBench(nodes)
		for node := 1; node < nodes; node++ {
			stepsBack := rapid.SliceOfNDistinct(rapid.IntRange(1, min(node, 3)), 1, 2, rapid.ID)
			for _, back := range stepsBack.Draw(t, "neighbours") {
				b.link(node-back, node, rapid.SampledFrom([]radio.BitRate{6, 18, 54}).Draw(t, "rate"))
			}
		}
		b.flow(0, nodes-1)
		b.flow(nodes-2, 0, nodes-1)
		plan := b.plan(t, b.planner(false))
		if plan.Unreached != nil {
			t.Errorf("%v are not reached", plan.Unreached)
		}
		for _, turn := range plan.Turns {
			if turn.Rate != b.Nodes[turn.Node].Rate || turn.Start+turn.Length > plan.Cycle+time.Microsecond {
				t.Errorf("%+v has a second bit rate, or ends after the cycle of %v", turn, plan.Cycle)
			}
			for _, other := range plan.alongside(turn) {
				for _, listener := range append(turn.Feeds, turn.Node) {
					if listener == other || b.fastest[pair(other, listener)] > 0 {
						t.Errorf("%d disturbs %d during %+v", other, listener, turn)
					}
				}
			}
		}
	})
}

// follow plays rounds in which every link delivers as measured, while the receiver gains
// only a share of what each relay sends. It returns the senders of each round.
func (b *bench) follow(t *testing.T, p *Planner, rounds int, useful map[int]float64) (history [][]int) {
	for range rounds {
		plan := b.plan(t, p)
		history = append(history, senders(plan))
		counts := make([]Counts, len(b.Nodes))
		for _, turn := range plan.Turns {
			frameTime := mac.BroadcastTime(b.Flows[0].FrameBytes, turn.Rate, 0)
			sent := round * turn.Length / plan.Cycle / frameTime
			counts[turn.Node] = Counts{Sent: int64(sent), Sending: sent * frameTime}
		}
		last := plan.Turns[len(plan.Turns)-1].Node
		counts[b.Flows[0].Receivers[0]].Innovative = int64(useful[last] * float64(counts[last].Sent))
		for to := range counts {
			counts[to].Received = func(from int) int64 {
				return counts[from].Sent * int64(b.delivery(from, to, b.Nodes[from].Rate))
			}
		}
		b.Now += round
		reported := func(node, _ int) (Counts, bool) { return counts[node], true }
		p.Observe(b.Network, Traffic{Length: round, Counts: reported})
	}
	return history
}

// twoWays has a fast relay, 1, and a slower one, 2, between the source and receiver 3.
func twoWays() *bench {
	b := newBench(4)
	b.link(0, 1, 54)
	b.link(1, 3, 54)
	b.link(0, 2, 54)
	b.link(2, 3, 24)
	b.flow(0, 3)
	return b
}

func TestInnovativeCountsRescueAFlowFromARelayThatOnlySeemsGood(t *testing.T) {
	useful := map[int]float64{1: 0.3, 2: 0.95}
	for corrects, want := range map[bool][]int{true: {0, 2}, false: {0, 1}} {
		b := twoWays()
		history := b.follow(t, b.planner(corrects), 40, useful)
		for _, got := range history[20:] {
			if !slices.Equal(got, want) {
				t.Fatalf("with corrects %v, the senders were %v", corrects, history)
			}
		}
	}
}

func TestItGoesBackToTheBestThatItMeasured(t *testing.T) {
	b := twoWays()
	history := b.follow(t, b.planner(true), 120, map[int]float64{1: 0.4, 2: 0.2})
	tried := slices.ContainsFunc(history, func(nodes []int) bool { return slices.Contains(nodes, 2) })
	if !tried {
		t.Errorf("the other relay was never tried: %v", history)
	}
	for _, got := range history[60:] {
		if !slices.Equal(got, []int{0, 1}) {
			t.Fatalf("the senders were %v", history)
		}
	}
}
