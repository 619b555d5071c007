package allocator_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// BenchmarkRoundOf100 times rounds in which the allocator is searching, which are
// the dear ones. Each node of a 10 × 10 grid hears the twenty nearest.
func BenchmarkRoundOf100(b *testing.B) {
	for name, maxBackoff := range map[string]time.Duration{"power": 0, "joint": 50 * time.Millisecond} {
		b.Run(name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			var observations []*allocator.Observation
			for range 16 {
				observations = append(observations, grid(random, maxBackoff))
			}
			policy := allocator.NewBroyden(random)
			policy.Decide(observations[0])
			for round := 0; b.Loop(); round++ {
				if decision, _ := policy.Decide(observations[round%len(observations)]); !decision.Probe {
					b.StopTimer()
					policy = allocator.NewBroyden(random)
					policy.Decide(observations[0])
					b.StartTimer()
				}
			}
		})
	}
}

func grid(random *rand.Rand, maxBackoff time.Duration) *allocator.Observation {
	at := func(node int) channel.Point { return channel.Point{X: float64(node % 10), Y: float64(node / 10)} }
	o := &allocator.Observation{Flows: []allocator.Flow{{Name: "f", Receivers: []int{9, 90, 99}, Ceiling: 1000}}}
	for range 100 {
		o.Nodes = append(o.Nodes, allocator.Node{
			Counted:    interval,
			Power:      new(radio.Power(random.IntN(16))),
			PowerRange: &radio.PowerRange{Max: 15},
			Backoff:    time.Duration(1+random.IntN(9)) * time.Millisecond,
			MinBackoff: maxBackoff / 100,
			MaxBackoff: maxBackoff,
		})
	}
	for to := range o.Nodes {
		counts := allocator.Counts{Sent: packets, Lacking: interval}
		for from, sender := range o.Nodes {
			if distance := at(from).Distance(at(to)); from != to && distance < 2.5 {
				counts.Links = append(counts.Links, allocator.Link{From: from, Received: 1 + random.Int64N(10)})
				strength := *sender.Power - radio.Power(70+8*distance)
				o.Nodes[to].Signals = append(o.Nodes[to].Signals, allocator.Signal{From: from, Strength: strength})
			}
		}
		o.Flows[0].Counts = append(o.Flows[0].Counts, counts)
	}
	return o
}
