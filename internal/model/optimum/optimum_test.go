package optimum

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/parser"
)

func builtin(t *testing.T, name string, overrides ...string) *Problem {
	t.Helper()
	text, err := os.ReadFile("../../../experiments/builtin/" + name + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	e, err := parser.Parse(name, text, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return New(e)
}

// The values are from an independent fluid model of the same files.
func TestReferenceValues(t *testing.T) {
	p := builtin(t, "power-control")
	b := builtin(t, "backoff-control")
	for name, c := range map[string]struct{ got, want []float64 }{
		"start":                               {p.Cuts(p.Start)[0], []float64{362.9, 69.6, 362.9}},
		"full power":                          {p.Cuts(p.Highest)[0], []float64{550.8, 175.3, 550.8}},
		"optimum":                             {p.Rates()[0], []float64{1000, 1000, 1000}},
		"timid":                               {b.Cuts(b.Start)[0], []float64{45, 45, 45}},
		"all eager":                           {b.Cuts(b.Highest)[0], []float64{195.2, 195.2, 195.2}},
		"best backoffs":                       {b.Rates()[0], []float64{281.4, 281.4, 281.4}},
		"diamond":                             {builtin(t, "diamond").Rates()[0], []float64{520}},
		"one too far, the rest hard to reach": {builtin(t, "power-control", "nodes.node6.at=[300, 9]", "medium.processing_gain=5").Rates()[0], []float64{974.6, 974.6, 0}},
		"only listed hops":                    {builtin(t, "power-control", "flows.multicast.receivers=node3", "links=[{from: node1, to: node3, delivery: 0.25}]").Rates()[0], []float64{250}},
		"one too far":                         {builtin(t, "power-control", "nodes.node6.at=[900, 0]").Rates()[0], []float64{1000, 1000, 0}},
	} {
		if !slices.EqualFunc(c.got, c.want, func(got, want float64) bool { return math.Abs(got-want) <= 1e-3*want }) {
			t.Errorf("%s: %.1f, want %.1f", name, c.got, c.want)
		}
	}
}

func TestTheSearchEqualsBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for layout := range 6 {
		overrides := []string{"radio.power_range=[10dBm, 15dBm]", "nodes.node2=", "medium.processing_gain=30"}
		for _, node := range []int{1, 2, 3, 4, 5, 6} {
			overrides = append(overrides, fmt.Sprintf("nodes.node%d={at: [%d, %d]}", node, random.IntN(30), random.IntN(20)))
		}
		p := builtin(t, "power-control", append(overrides, "nodes.node6.power_range=[13dBm, 13dBm]")...)
		best := 0.0
		for code := range 6 * 6 * 6 * 6 * 6 {
			powers := []int{10 + code%6, 10 + code/6%6, 10 + code/36%6, 10 + code/216%6, 10 + code/1296, 13}
			best = max(best, slices.Min(p.Cuts(powers)[0]))
		}
		if got := slices.Min(p.Rates()[0]); best > unreachable && math.Abs(got-best) > 1e-3*best {
			t.Errorf("layout %d: found %.2f, and the best is %.2f", layout, got, best)
		}
	}
}

func TestNoOptimumHoldsBitRatesThatTheAllocatorMayChange(t *testing.T) {
	for _, c := range []struct {
		name, adjust string
		known        bool
	}{
		{name: "diamond", adjust: "power", known: true},
		{name: "diamond", adjust: "rate"},
		{name: "power-control", adjust: "[power, rate]"},
		{name: "joint-control", adjust: "rate", known: true},
	} {
		e := builtin(t, c.name, "allocator.adjust="+c.adjust).experiment
		if found, known := solve(e); known != c.known {
			t.Errorf("%s, adjusting %s, has the optimum %v", c.name, c.adjust, found.rates)
		}
	}
}
