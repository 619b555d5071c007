package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/optimum"
)

const goal = 0.8

type layout struct {
	text    string
	optimum float64
}

// randomNodes places them evenly at random on a floor.
func randomNodes(random *rand.Rand, count int, width, depth float64) string {
	var text strings.Builder
	text.WriteString("nodes:\n")
	for i := range count {
		fmt.Fprintf(&text, "  node%d: {at: [%.1f, %.1f]}\n", i+1, width*random.Float64(), depth*random.Float64())
	}
	return text.String()
}

// powerLayout draws layouts until one can be saved by power control, and needs it.
func powerLayout(random *rand.Rand) layout {
	count := 6 + random.IntN(5)
	for {
		text := randomNodes(random, count, 40, 28) + fmt.Sprintf(`seed: %d
duration: 30s
measure_from: 25s
radio: {power: 13dBm, power_range: [0dBm, 15dBm]}
medium: {model: sinr, processing_gain: %d}
flows:
  multicast: {transport: coded, source: node1, receivers: "node[%d-%d]", packet_size: 1000B, send_rate: 1000pps}
allocator: {method: broyden}
`, random.Uint32(), 7*count, count-2, count)
		problem := optimum.New(parse(text))
		start := slices.Min(problem.Cuts(problem.Start)[0])
		if start >= 500 {
			continue
		}
		if best := slices.Min(problem.Rates()[0]); best > 500 && start < best/2 {
			return layout{text, best}
		}
	}
}

func drawPowerLayouts(o options) []layout {
	var seeds []*rand.Rand
	for i := range o.layouts {
		seeds = append(seeds, rand.New(rand.NewPCG(o.seed, uint64(i))))
	}
	return onAllCores(seeds, powerLayout)
}

type outcome struct {
	share   float64 // of the optimum, in the measured time
	reached float64 // when a second's throughput first met the goal, or +Inf
}

func tryPower(l layout, overrides []string) outcome {
	history, reached := map[string][]results.Row{}, map[string]bool{}
	o := outcome{reached: math.Inf(1)}
	summary := run(parse(l.text, overrides...), func(row results.Row) {
		if row.Metric != metric.Delivered.Name {
			return
		}
		rows := append(history[row.Node], row)
		for len(rows) > 1 && row.Time-rows[1].Time >= time.Second {
			rows = rows[1:]
		}
		history[row.Node] = rows
		span := row.Time - rows[0].Time
		reached[row.Node] = span >= time.Second && (row.Value-rows[0].Value)/span.Seconds() >= goal*l.optimum
		for _, met := range reached {
			if !met {
				return
			}
		}
		o.reached = min(o.reached, row.Time.Seconds())
	})
	o.share = worstReceiver(summary) / l.optimum
	return o
}

func powerStudy(o options) {
	layouts := drawPowerLayouts(o)
	fmt.Println("| Policy | Layouts at 80% of the optimum | Median share | 10th percentile | Median time to 80% |\n|---|---|---|---|---|")
	for _, policy := range []struct {
		name      string
		overrides []string
	}{
		{"`broyden`", nil},
		{"`first-guess`", []string{"allocator.method=first-guess"}},
		{"`broyden-classic`", []string{"allocator.method=broyden-classic"}},
		{"`none`, at 13 dBm", []string{"allocator.method=none"}},
		{"Everyone at 15 dBm", []string{"allocator.method=none", "radio.power=15dBm"}},
	} {
		var shares, times []float64
		met := 0
		for i, result := range onAllCores(layouts, func(l layout) outcome { return tryPower(l, policy.overrides) }) {
			shares, times = append(shares, result.share), append(times, result.reached)
			if result.share >= goal {
				met++
			}
			if o.verbose {
				fmt.Fprintf(os.Stderr, "# %s, layout %d: %.2f of %.0f, first at %.1f s\n%s", policy.name, i, result.share, layouts[i].optimum, result.reached, layouts[i].text)
			}
		}
		fmt.Printf("| %s | %d of %d | %.2f | %.2f | %s |\n", policy.name, met, len(layouts), quantile(shares, 0.5), quantile(shares, 0.1), medianTime(times))
	}
}

func medianTime(seconds []float64) string {
	median := quantile(seconds, 0.5)
	if math.IsInf(median, 1) {
		return "never"
	}
	return fmt.Sprintf("%.1f s", median)
}
