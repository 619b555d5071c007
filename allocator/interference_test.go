package allocator_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/radio"
)

const (
	// In one round of so long, each node sends so many packets.
	interval = 150 * time.Millisecond
	packets  = 150

	startingPower = 13 // dBm
	highestPower  = 15
)

// A bench draws a round's counts straight from Su's interference model, which is quick enough
// for many seeds. Node 0 is the source, and the receivers are nodes 3, 4 and 5.
type bench struct {
	random         *rand.Rand
	points         []channel.Point
	processingGain float64
	powers         []radio.Power
	moves          int // changes of power so far

	blind        bool               // no signal strengths
	signalErrors []radio.Power      // by listener
	flat         []radio.PowerRange // by node: settings over which its power on the air does not change
	missing      float64            // the chance that a report is lost
	applied      func(node int, asked radio.Power) radio.Power
}

func newBench(seed uint64) *bench {
	return &bench{
		random: rand.New(rand.NewPCG(seed, 0)),
		points: []channel.Point{
			{X: 0, Y: 10}, {X: 27, Y: 22}, {X: 9, Y: 0}, {X: 22, Y: 0}, {X: 15, Y: 12}, {X: 30, Y: 9},
		},
		processingGain: 40,
		powers:         slices.Repeat([]radio.Power{startingPower}, 6),
		applied:        func(_ int, asked radio.Power) radio.Power { return asked },
	}
}

func (b *bench) onAir(node int) radio.Power {
	if b.flat == nil {
		return b.powers[node]
	}
	return b.powers[node] - b.flat[node].Clamp(b.powers[node]) + b.flat[node].Clamp(startingPower)
}

func (b *bench) gains() [][]float64 {
	return channel.PathLoss{Megahertz: 2400, Exponent: 3, FloorLoss: 11}.Gains(b.points)
}

func (b *bench) network() rank.Network {
	n := len(b.points)
	milliwatts := make([]float64, n)
	for i := range b.powers {
		milliwatts[i] = b.onAir(i).Milliwatts()
	}
	model := channel.Interference{Gains: b.gains(), Noise: 1e-9, ProcessingGain: b.processingGain}
	delivery := channel.Square(n)
	for to := range n {
		model.SINRAt(delivery, milliwatts, to)
		for from := range n {
			delivery[from][to] = channel.BPSKDelivery(delivery[from][to], 8000)
		}
	}
	return rank.Network{Sent: slices.Repeat([]float64{1000}, n), Delivery: delivery}
}

// worst is the least min cut of any receiver, in packets a second.
func (b *bench) worst() float64 {
	network := b.network()
	return min(network.MinCut(0, 3), network.MinCut(0, 4), network.MinCut(0, 5))
}

func (b *bench) observe() *allocator.Observation {
	network := b.network()
	flow := allocator.Flow{
		Name:      "f",
		Receivers: []int{3, 4, 5},
		Ceiling:   1000,
		Counts:    make([]allocator.Counts, len(b.points)),
	}
	o := new(allocator.Observation)
	for to := range b.points {
		node := allocator.Node{Power: new(b.powers[to]), PowerRange: &radio.PowerRange{Max: highestPower}}
		if b.random.Float64() >= b.missing {
			links := b.drawLinks(network, to)
			flow.Counts[to] = allocator.Counts{Sent: packets, Lacking: interval, Links: links}
			node.Counted = interval
			node.Signals = b.signals(links, to)
		}
		o.Nodes = append(o.Nodes, node)
	}
	o.Flows = []allocator.Flow{flow}
	return o
}

// drawLinks draws what a node receives. As many packets are innovative as its min cut allows.
func (b *bench) drawLinks(network rank.Network, to int) []allocator.Link {
	innovative := 0.0
	if to > 0 {
		innovative = network.MinCut(0, to) * interval.Seconds()
	}
	var links []allocator.Link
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
		links = append(links, link)
	}
	return links
}

func (b *bench) signals(links []allocator.Link, to int) []allocator.Signal {
	if b.blind {
		return nil
	}
	gains := b.gains()
	var signals []allocator.Signal
	for _, link := range links {
		strength := b.onAir(link.From) + radio.FromMilliwatts(gains[link.From][to])
		if b.signalErrors != nil {
			strength += b.signalErrors[to]
		}
		signals = append(signals, allocator.Signal{From: link.From, Strength: strength.Whole()})
	}
	return signals
}

// run returns the worst receiver's mean min cut over the last quarter of the rounds.
func (b *bench) run(t *testing.T, policy allocator.Policy, rounds int) float64 {
	t.Helper()
	sum := 0.0
	for round := range rounds {
		for _, s := range decide(t, policy, b.observe()).Settings {
			if *s.Power != s.Power.Whole() || *s.Power < 0 || *s.Power > highestPower {
				t.Fatalf("asked for %v", s.Power)
			}
			if power := b.applied(s.Node, *s.Power); power != b.powers[s.Node] {
				b.powers[s.Node] = power
				b.moves++
			}
		}
		if round >= rounds-rounds/4 {
			sum += b.worst()
		}
	}
	return sum / float64(rounds/4)
}

func decide(t *testing.T, policy allocator.Policy, o *allocator.Observation) allocator.Decision {
	t.Helper()
	decision, err := policy.Decide(o)
	if err != nil {
		t.Fatal(err)
	}
	return decision
}
