package allocator_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

// A sender starts too quiet for its receiver. The policy sees only counts and signal strengths.
func ExampleNewBroyden() {
	const (
		round = time.Second
		sent  = 1000 // packets in a round
	)
	policy := allocator.NewBroyden(rand.New(rand.NewPCG(1, 1)))
	power := radio.Power(2)
	// Half of the packets arrive at 6 dBm.
	heard := func() int64 { return int64(sent / (1 + math.Exp(float64(6-power)))) }
	fmt.Println("before:", heard()*100/sent, "%")
	for n := range 20 {
		decision, err := policy.Decide(&allocator.Observation{
			Elapsed: time.Duration(n+1) * round,
			Nodes: []allocator.Node{
				{Name: "sender", Counted: round, Power: new(power), PowerRange: &radio.PowerRange{Max: 20}},
				{Name: "receiver", Counted: round, Signals: []allocator.Signal{{From: 0, Strength: power - 90}}},
			},
			Flows: []allocator.Flow{{Name: "f", Source: 0, Receivers: []int{1}, Ceiling: sent, Counts: []allocator.Counts{
				{Sent: sent},
				{Lacking: round, Links: []allocator.Link{{From: 0, Received: heard(), Innovative: heard()}}},
			}}},
		})
		if err != nil {
			log.Fatal(err)
		}
		for _, setting := range decision.Settings {
			if setting.Node == 0 && setting.Power != nil {
				power = *setting.Power
			}
		}
	}
	fmt.Println("over 90% after:", heard() > 0.9*sent)
	// Output:
	// before: 1 %
	// over 90% after: true
}
