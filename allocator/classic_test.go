package allocator_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

// slope is a round in which node 1 receives so many innovative packets a second, of at most 2000.
func slope(powers []radio.Power, rate int64) *allocator.Observation {
	received := allocator.Counts{Lacking: time.Second, Links: []allocator.Link{{Innovative: rate}}}
	o := &allocator.Observation{
		Flows: []allocator.Flow{{Receivers: []int{1}, Ceiling: 2000, Counts: []allocator.Counts{{}, received}}},
	}
	for _, power := range powers {
		o.Nodes = append(o.Nodes, allocator.Node{
			Counted:    time.Second,
			Power:      new(power),
			PowerRange: &radio.PowerRange{Max: 15},
		})
	}
	return o
}

// On a smooth slope with fine steps, Algorithm 1 must climb as published.
func TestClassicClimbsASmoothSlope(t *testing.T) {
	policy := allocator.NewClassic(1, rand.New(rand.NewPCG(1, 1)))
	powers := []radio.Power{5, 10}
	for range 60 {
		rate := 500 + 30*int64(powers[0]-powers[1])
		for _, s := range decide(t, policy, slope(powers, rate)).Settings {
			if math.Abs(float64(*s.Power-powers[s.Node])) > 1 {
				t.Fatalf("a step from %v to %v", powers[s.Node], s.Power)
			}
			powers[s.Node] = *s.Power
		}
	}
	if !slices.Equal(powers, []radio.Power{15, 0}) {
		t.Errorf("ended at %v", powers)
	}
}

func TestClassicKeepsASatisfactoryAllocation(t *testing.T) {
	for rate, want := range map[int64]int{1880: 2, 1920: 0} {
		policy := allocator.NewClassic(1, rand.New(rand.NewPCG(1, 1)))
		if moved := len(decide(t, policy, slope([]radio.Power{5, 10}, rate)).Settings); moved != want {
			t.Errorf("at %d of 2000 packets a second, %d nodes moved, want %d", rate, moved, want)
		}
	}
}

func TestAReceiverIsRatedByTheTimeInWhichItLackedPackets(t *testing.T) {
	o := slope([]radio.Power{5, 10}, 200)
	o.Flows[0].Counts[1].Lacking = time.Second / 10
	policy := allocator.NewClassic(1, rand.New(rand.NewPCG(1, 1)))
	if settings := decide(t, policy, o).Settings; len(settings) > 0 {
		t.Errorf("%d nodes moved for a receiver that gains at the ceiling whenever it can", len(settings))
	}
}
