package allocator_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/radio"
)

const (
	packets  = 150
	interval = 150 * time.Millisecond
)

// A bench draws a round's counts straight from Su's interference model, which is
// quick enough for many seeds. Whole runs are tested in package testbed.
type bench struct {
	random         *rand.Rand
	points         []channel.Point
	processingGain float64
	powers         []radio.Power
	blind          bool               // no signal strengths
	signalErrors   []radio.Power      // by listener
	flat           []radio.PowerRange // by node: settings over which its power on the air does not change
	missing        float64            // the chance that a report is lost
	applied        func(node int, asked radio.Power) radio.Power
	moves          int
}

func newBench(seed uint64) *bench {
	return &bench{
		random: rand.New(rand.NewPCG(seed, 0)), processingGain: 40, powers: slices.Repeat([]radio.Power{13}, 6),
		points:  []channel.Point{{X: 0, Y: 10}, {X: 27, Y: 22}, {X: 9, Y: 0}, {X: 22, Y: 0}, {X: 15, Y: 12}, {X: 30, Y: 9}},
		applied: func(_ int, asked radio.Power) radio.Power { return asked },
	}
}

func (b *bench) onAir(node int) radio.Power {
	const start = 13
	if b.flat == nil {
		return b.powers[node]
	}
	return b.powers[node] - b.flat[node].Clamp(b.powers[node]) + b.flat[node].Clamp(start)
}

func (b *bench) network() (rank.Network, [][]float64) {
	n := len(b.points)
	model := channel.Interference{Gains: channel.PathLoss{Megahertz: 2400, Exponent: 3, FloorLoss: 11}.Gains(b.points), Noise: 1e-9, ProcessingGain: b.processingGain}
	delivery, milliwatts := channel.Square(n), make([]float64, n)
	for i := range b.powers {
		milliwatts[i] = b.onAir(i).Milliwatts()
	}
	for to := range n {
		model.SINRAt(delivery, milliwatts, to)
		for from := range n {
			delivery[from][to] = channel.BPSKDelivery(delivery[from][to], 8000)
		}
	}
	return rank.Network{Sent: slices.Repeat([]float64{1000}, n), Delivery: delivery}, model.Gains
}

func (b *bench) worst() float64 {
	network, _ := b.network()
	return min(network.MinCut(0, 3), network.MinCut(0, 4), network.MinCut(0, 5))
}

func (b *bench) observe() *allocator.Observation {
	network, gains := b.network()
	flow := allocator.Flow{Name: "f", Receivers: []int{3, 4, 5}, Ceiling: 1000, Counts: make([]allocator.Counts, len(b.points))}
	o := new(allocator.Observation)
	for to := range b.points {
		node := allocator.Node{Power: new(b.powers[to]), PowerRange: &radio.PowerRange{Max: 15}}
		if b.random.Float64() >= b.missing {
			node.Counted = interval
			counts := allocator.Counts{Sent: packets, Lacking: interval}
			innovative := 0.0
			if to > 0 {
				innovative = network.MinCut(0, to) * interval.Seconds()
			}
			for from := range b.points {
				link := allocator.Link{From: from}
				for range packets {
					if b.random.Float64() < network.Delivery[from][to] {
						link.Received++
					}
				}
				if link.Received == 0 {
					continue
				}
				link.Innovative = min(link.Received, int64(math.Round(innovative)))
				innovative -= float64(link.Innovative)
				counts.Links = append(counts.Links, link)
				if !b.blind {
					strength := b.onAir(from) + radio.FromMilliwatts(gains[from][to])
					if b.signalErrors != nil {
						strength += b.signalErrors[to]
					}
					node.Signals = append(node.Signals, allocator.Signal{From: from, Strength: strength.Whole()})
				}
			}
			flow.Counts[to] = counts
		}
		o.Nodes = append(o.Nodes, node)
	}
	o.Flows = []allocator.Flow{flow}
	return o
}

// run returns the worst receiver's mean min cut over the last quarter of the rounds.
func (b *bench) run(t *testing.T, policy allocator.Policy, rounds int) float64 {
	t.Helper()
	sum := 0.0
	for round := range rounds {
		decision, err := policy.Decide(b.observe())
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range decision.Settings {
			if *s.Power != s.Power.Whole() || *s.Power < 0 || *s.Power > 15 {
				t.Fatalf("asked for %v", s.Power)
			}
			if power := b.applied(s.Node, *s.Power); power != b.powers[s.Node] {
				b.powers[s.Node], b.moves = power, b.moves+1
			}
		}
		if round >= rounds-rounds/4 {
			sum += b.worst()
		}
	}
	return sum / float64(rounds/4)
}

func TestBroydenReachesTheCeiling(t *testing.T) {
	for name, c := range map[string]struct {
		rounds int
		change func(*bench)
	}{
		"from a poor start":                {24, func(*bench) {}},
		"when nothing arrives":             {60, func(b *bench) { b.processingGain = 24 }},
		"from silence":                     {60, func(b *bench) { clear(b.powers) }},
		"without signal strengths":         {160, func(b *bench) { b.blind = true }},
		"with a tenth of the reports lost": {60, func(b *bench) { b.missing = 0.1 }},
		"with a radio that clamps": {80, func(b *bench) {
			b.applied = func(node int, asked radio.Power) radio.Power {
				if node == 2 {
					return min(asked, 13)
				}
				return asked
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var rates []float64
			for seed := range uint64(5) {
				b := newBench(seed)
				c.change(b)
				rates = append(rates, b.run(t, allocator.NewBroyden(b.random), c.rounds))
			}
			if slices.Sort(rates); rates[1] < 850 {
				t.Errorf("the worst receiver got %.0f", rates)
			}
		})
	}
}

func TestBroydenHoldsStillUntilTheNetworkChanges(t *testing.T) {
	b := newBench(1)
	policy := allocator.NewBroyden(b.random)
	b.run(t, policy, 40)
	b.moves, b.missing = 0, 0.3
	if rate := b.run(t, policy, 200); b.moves > 0 || rate < 950 {
		t.Fatalf("at %.0f packets a second, lost reports caused %d moves", rate, b.moves)
	}
	b.points[2], b.points[4], b.missing = b.points[4], channel.Point{X: 24, Y: 8}, 0
	if before, after := b.worst(), b.run(t, policy, 80); before > 500 || after < 850 {
		t.Errorf("after two nodes moved, the worst receiver went from %.0f to %.0f", before, after)
	}
}

// On a smooth slope with fine steps, Algorithm 1 must climb as published.
func TestClassicClimbsASmoothSlope(t *testing.T) {
	policy, powers := allocator.NewClassic(1, rand.New(rand.NewPCG(1, 1))), []radio.Power{5, 10}
	rate := func() float64 { return 500 + 30*float64(powers[0]-powers[1]) }
	for range 60 {
		o := &allocator.Observation{Flows: []allocator.Flow{{Receivers: []int{1}, Ceiling: 2000, Counts: []allocator.Counts{
			{}, {Lacking: time.Second, Links: []allocator.Link{{Innovative: int64(rate())}}},
		}}}}
		for i := range powers {
			o.Nodes = append(o.Nodes, allocator.Node{Counted: time.Second, Power: new(powers[i]), PowerRange: &radio.PowerRange{Max: 15}})
		}
		decision, _ := policy.Decide(o)
		for _, s := range decision.Settings {
			if math.Abs(float64(*s.Power-powers[s.Node])) > 1 {
				t.Fatalf("a step from %v to %v", powers[s.Node], s.Power)
			}
			powers[s.Node] = *s.Power
		}
	}
	if got := fmt.Sprint(powers); got != "[15 dBm 0 dBm]" {
		t.Errorf("ended at %s", got)
	}
}

// drawBench places the nodes at random, until the worst receiver starts below 400 packets
// a second, and some powers give it more than 950 with the cards that spoil gives them.
func drawBench(seed uint64, spoil func(*bench, *rand.Rand)) *bench {
	random := rand.New(rand.NewPCG(seed, 7))
	for {
		b := newBench(seed)
		b.processingGain = 28
		for i := range b.points {
			b.points[i] = channel.Point{X: 40 * random.Float64(), Y: 28 * random.Float64()}
		}
		spoil(b, random)
		if b.worst() < 400 && b.bestFound(random) > 950 {
			return b
		}
	}
}

func (b bench) bestFound(random *rand.Rand) float64 {
	nodes := len(b.points)
	b.powers = make([]radio.Power, nodes)
	box := lattice.Box{Low: make([]int, nodes), High: slices.Repeat([]int{15}, nodes)}
	search := lattice.Search{Box: box, Tries: 400, Heat: 50, Value: func(at []int) float64 {
		for i, power := range at {
			b.powers[i] = radio.Power(power)
		}
		return b.worst()
	}}
	_, best := search.From(slices.Repeat([]int{13}, nodes), random)
	return best
}

func noSignal(b *bench, _ *rand.Rand) { b.blind = true }

func wrongSignal(b *bench, random *rand.Rand) {
	for range b.points {
		b.signalErrors = append(b.signalErrors, radio.Power(random.IntN(21)-10))
	}
}

func flatPower(b *bench, random *rand.Rand) {
	for range b.points {
		low := radio.Power(random.IntN(8))
		b.flat = append(b.flat, radio.PowerRange{Min: low, Max: low + 8})
	}
}

// The update corrects each link's level and its slopes. Levels are enough for a wrong
// signal and a flat response. Without any signal it takes the slopes, which are the Jacobian.
func TestTheUpdateRescuesFaultyCards(t *testing.T) {
	const layouts, rounds, goal = 40, 24, 750
	for name, c := range map[string]struct {
		spoil func(*bench, *rand.Rand)
		// lead is how many more layouts must reach the goal with the Jacobian than without.
		lead int
	}{
		"no signal":     {spoil: noSignal, lead: 4},
		"wrong signal":  {spoil: wrongSignal},
		"flat response": {spoil: flatPower},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			reached := func(newPolicy func(*rand.Rand) allocator.Policy) (count int) {
				for seed := range uint64(layouts) {
					b := drawBench(seed, c.spoil)
					if b.run(t, newPolicy(b.random), rounds) > goal {
						count++
					}
				}
				return count
			}
			with := reached(allocator.NewBroyden)
			if with < layouts*85/100 {
				t.Errorf("%d of %d layouts reach the goal", with, layouts)
			}
			if c.lead == 0 {
				return
			}
			if without := reached(allocator.NewFirstGuess); with < without+c.lead {
				t.Errorf("%d layouts reach the goal with the Jacobian, and %d without", with, without)
			}
		})
	}
}
