package optimum

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

// The values are from an independent fluid model of the same files.
func TestReferenceValues(t *testing.T) {
	powers := New(builtin(t, "power-control"))
	checkRates(t, "the file's powers", powers.Cuts(powers.Start)[0], 362.9, 69.6, 362.9)
	checkRates(t, "full power", powers.Cuts(powers.Highest)[0], 550.8, 175.3, 550.8)
	checkRates(t, "the best powers", powers.Rates()[0], 1000, 1000, 1000)

	backoffs := New(builtin(t, "backoff-control"))
	checkRates(t, "the file's backoffs", backoffs.Cuts(backoffs.Start)[0], 45, 45, 45)
	checkRates(t, "the shortest backoffs", backoffs.Cuts(backoffs.Highest)[0], 195.2, 195.2, 195.2)
	checkRates(t, "the best backoffs", backoffs.Rates()[0], 281.4, 281.4, 281.4)

	checkRates(t, "diamond", New(builtin(t, "diamond")).Rates()[0], 520)
}

func TestAReceiverOutOfReachDoesNotHoldBackTheOthers(t *testing.T) {
	far := builtin(t, "power-control", "nodes.node6.at=[900, 0]")
	checkRates(t, "one too far", New(far).Rates()[0], 1000, 1000, 0)
	hard := builtin(t, "power-control", "nodes.node6.at=[300, 9]", "medium.processing_gain=5")
	checkRates(t, "one too far, and the rest hard to reach", New(hard).Rates()[0], 974.6, 974.6, 0)
}

func TestOnlyListedLinksCount(t *testing.T) {
	e := builtin(t, "power-control", "flows.multicast.receivers=node3", "links=[{from: node1, to: node3, delivery: 0.25}]")
	checkRates(t, "a quarter of 1000", New(e).Rates()[0], 250)
}

// bestByBruteForce tries all powers of the nodes that follow those already chosen.
func bestByBruteForce(p *Problem, chosen []int) float64 {
	node := len(chosen)
	if node == len(p.experiment.Nodes) {
		return slices.Min(p.Cuts(chosen)[0])
	}
	best := 0.0
	for power := p.Lowest[node]; power <= p.Highest[node]; power++ {
		best = max(best, bestByBruteForce(p, append(chosen, power)))
	}
	return best
}

func TestTheSearchEqualsBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for layout := range 6 {
		overrides := []string{"radio.power_range=[10dBm, 15dBm]", "nodes.node2=", "medium.processing_gain=30"}
		for node := 1; node <= 6; node++ {
			overrides = append(overrides, fmt.Sprintf("nodes.node%d={at: [%d, %d]}", node, random.IntN(30), random.IntN(20)))
		}
		overrides = append(overrides, "nodes.node6.power_range=[13dBm, 13dBm]")
		p := New(builtin(t, "power-control", overrides...))
		best := bestByBruteForce(p, nil)
		if found := slices.Min(p.Rates()[0]); best > unreachable && !near(found, best) {
			t.Errorf("layout %d: found %.2f, and the best is %.2f", layout, found, best)
		}
	}
}

func TestTheModelPolicyDecidesAgainOnlyForANewPin(t *testing.T) {
	e := builtin(t, "power-control", "allocator.method=model")
	policy := NewPolicy(e)
	seen := &allocator.Observation{Elapsed: time.Second}
	for range e.Nodes {
		seen.Nodes = append(seen.Nodes, allocator.Node{Power: new(radio.Power(13)), PowerRange: &radio.PowerRange{Max: 15}})
	}
	decide := func() []allocator.Setting {
		t.Helper()
		decision, err := policy.Decide(seen)
		if err != nil {
			t.Fatal(err)
		}
		return decision.Settings
	}

	if len(decide()) != len(e.Nodes) || decide() != nil {
		t.Fatal("it must set every node once")
	}
	seen.Nodes[1] = allocator.Node{Power: new(radio.Power(-1))}
	if decide() == nil {
		t.Error("it overlooked a pin at -1 dBm")
	}
	seen.Nodes[1] = allocator.Node{Power: new(radio.Power(7))}
	if settings := decide(); settings == nil || *settings[1].Power != 7 {
		t.Errorf("with a pin at 7 dBm it decided %v", settings)
	}
}
