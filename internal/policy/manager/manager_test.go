package manager

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

const roundLength = 150 * time.Millisecond

// A bench is a made-up network of pairs: node 2i sends to node 2i+1.
type bench struct {
	policy allocator.Policy
	nodes  []allocator.Node
	now    time.Duration
	// throughput is that of a pair, at the settings in force.
	throughput func(pair int) float64
	offered    *float64
	changes    int
}

func newBench(pairs int, seed uint64, choices allocator.Node) *bench {
	b := &bench{policy: New(rand.New(rand.NewPCG(seed, 0)))}
	for i := range 2 * pairs {
		node := choices
		node.Cell = i - i%2
		node.Power = new(radio.Power(20))
		node.Radio = radio.Settings{Channel: 1, Window: 15}
		b.nodes = append(b.nodes, node)
	}
	return b
}

func (b *bench) run(t rapid.TB, objective allocator.Objective, length time.Duration) {
	for end := b.now + length; b.now < end; b.now += roundLength {
		o := &allocator.Observation{Elapsed: b.now + roundLength, Nodes: slices.Clone(b.nodes), Objective: objective}
		for pair := range len(b.nodes) / 2 {
			from, to := 2*pair, 2*pair+1
			o.Traffic = append(o.Traffic, allocator.Traffic{
				From: from, To: to, Since: b.now, Throughput: new(b.throughput(pair)), Offered: b.offered,
			})
			o.Links = append(o.Links, allocator.RadioLink{From: from, To: to, Frames: 100, Signal: new(*b.nodes[from].Power - 90)})
		}
		decision, err := b.policy.Decide(o)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range decision.Settings {
			b.apply(t, s)
		}
	}
}

// apply fails the test if a setting is not among the node's choices.
func (b *bench) apply(t rapid.TB, s allocator.Setting) {
	node := &b.nodes[s.Node]
	before := *node
	if s.Power != nil {
		if node.PowerRange == nil || node.PowerRange.Clamp(*s.Power) != *s.Power {
			t.Fatalf("set %v, with the range %v", *s.Power, node.PowerRange)
		}
		node.Power = s.Power
	}
	if s.Window != 0 && !slices.Contains(node.Windows, s.Window) || s.Channel != 0 && !slices.Contains(node.Channels, s.Channel) {
		t.Fatalf("set %+v on %+v", s, node)
	}
	node.Radio.Window = cmp.Or(s.Window, node.Radio.Window)
	node.Radio.Channel = cmp.Or(s.Channel, node.Radio.Channel)
	if *node.Power != *before.Power || node.Radio != before.Radio {
		b.changes++
	}
}

func (b *bench) channel(pair int) radio.Channel { return b.nodes[2*pair].Radio.Channel }

func TestTheOnlyCellsThatDoNotHarmEachOtherEndUpSharing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		apart := rapid.SliceOfNDistinct(rapid.IntRange(0, 3), 2, 2, rapid.ID).Draw(t, "apart")
		b := newBench(4, rapid.Uint64().Draw(t, "seed"), allocator.Node{Channels: []radio.Channel{1, 6, 11}})
		b.throughput = func(pair int) float64 {
			sharers := 0.0
			for other := range 4 {
				harmless := other != pair && slices.Contains(apart, pair) && slices.Contains(apart, other)
				if b.channel(other) == b.channel(pair) && !harmless {
					sharers++
				}
			}
			return 20e6 / sharers
		}
		b.run(t, allocator.Worst, 8*time.Second)
		for pair := range 4 {
			if b.throughput(pair) < 20e6 || b.nodes[2*pair+1].Radio.Channel != b.channel(pair) {
				t.Fatalf("pair %d gets %g on channel %d", pair, b.throughput(pair), b.channel(pair))
			}
		}
	})
}

func TestCloseAssignmentsAreRankedByWhatLasts(t *testing.T) {
	// Two of three pairs must share. Pairs 0 and 1 do best together at first, and worst after a second.
	for seed := range uint64(10) {
		b := newBench(3, seed, allocator.Node{Channels: []radio.Channel{1, 6}})
		var changes int
		var changedAt time.Duration
		b.throughput = func(pair int) float64 {
			if b.changes != changes {
				changes = b.changes
				changedAt = b.now
			}
			sharesWith := func(other int) bool { return other != pair && b.channel(other) == b.channel(pair) }
			switch {
			case sharesWith((pair+1)%3) && sharesWith((pair+2)%3):
				return 3e6
			case pair < 2 && sharesWith(1-pair) && b.now-changedAt < time.Second:
				return 11e6
			case pair < 2 && sharesWith(1-pair):
				return 8.5e6
			case sharesWith((pair+1)%3) || sharesWith((pair+2)%3):
				return 10e6
			}
			return 20e6
		}
		b.run(t, allocator.Worst, 20*time.Second)
		if b.channel(0) == b.channel(1) {
			t.Errorf("with seed %d, the channels are %d, %d and %d", seed, b.channel(0), b.channel(1), b.channel(2))
		}
	}
}

func TestEachObjectiveHasItsOwnBestWindows(t *testing.T) {
	// The pairs share the air by their windows, and the first is four times as fast as the second.
	wantShareOfFast := map[allocator.Objective][2]float64{
		allocator.Worst:        {0.15, 0.25},
		allocator.Proportional: {0.45, 0.55},
		allocator.Total:        {0.9, 1},
	}
	for objective, want := range wantShareOfFast {
		b := newBench(2, 1, allocator.Node{Windows: []int{7, 15, 31, 63, 127, 255}})
		share := func(pair int) float64 {
			attempts := func(pair int) float64 { return 1 / float64(b.nodes[2*pair].Radio.Window+1) }
			return attempts(pair) / (attempts(0) + attempts(1))
		}
		b.throughput = func(pair int) float64 { return share(pair) * []float64{24e6, 6e6}[pair] }
		b.run(t, objective, 40*time.Second)
		if share(0) < want[0] || share(0) > want[1] {
			t.Errorf("%s gives the fast pair %.2f of the air, want %v", objective, share(0), want)
		}
	}
}

func TestNothingIsTriedWhileAllThatIsOfferedArrives(t *testing.T) {
	b := newBench(2, 1, allocator.Node{PowerRange: &radio.PowerRange{Max: 20}, Channels: []radio.Channel{1, 6}})
	b.offered = new(1e6)
	b.throughput = func(int) float64 { return 1e6 }
	b.run(t, allocator.Worst, 3*time.Minute)
	if b.changes > 0 {
		t.Errorf("%d changes", b.changes)
	}
}

func TestItRestsUntilTheNetworkChanges(t *testing.T) {
	b := newBench(1, 1, allocator.Node{PowerRange: &radio.PowerRange{Max: 20}})
	best := radio.Power(20)
	b.throughput = func(int) float64 { return 10e6 * math.Exp(-0.1*math.Abs(float64(*b.nodes[0].Power-best))) }
	b.run(t, allocator.Worst, 15*time.Second)
	b.changes = 0
	b.run(t, allocator.Worst, 30*time.Second)
	if b.changes > 0 || *b.nodes[0].Power != best {
		t.Fatalf("%d changes, ending at %v", b.changes, *b.nodes[0].Power)
	}
	best = 12
	b.run(t, allocator.Worst, 20*time.Second)
	if got := *b.nodes[0].Power; math.Abs(float64(got-best)) > 1 {
		t.Errorf("ended at %v, want %v", got, best)
	}
}

func TestNoTrialBreaksALinkOrLeavesTheChoices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		noise := rand.New(rand.NewPCG(seed, 1))
		choices := allocator.Node{PowerRange: &radio.PowerRange{Max: 20}, Windows: []int{15, 31}, Channels: []radio.Channel{3, 6}}
		b := newBench(rapid.IntRange(1, 3).Draw(t, "pairs"), seed, choices)
		b.throughput = func(pair int) float64 {
			// The link loses 90 dB, and 802.11 hears down to −82 dBm.
			if power := *b.nodes[2*pair].Power; power < 8 {
				t.Fatalf("tried %v", power)
			}
			return 1e7 * max(0, noise.NormFloat64()+1)
		}
		b.run(t, rapid.SampledFrom([]allocator.Objective{allocator.Worst, allocator.Proportional, allocator.Total}).Draw(t, "objective"), 15*time.Second)
	})
}
