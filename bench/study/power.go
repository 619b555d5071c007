package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/optimum"
)

// goal is the share of the optimum that a policy should reach.
const goal = 0.8

// A powerLayout is an experiment file, and its worst receiver's optimum in packets a second.
type powerLayout struct {
	text    string
	optimum float64
}

// powerFile takes the seed, the processing gain and the receivers.
const powerFile = `seed: %d
duration: 30s
measure_from: 25s
radio: {power: 13dBm, power_range: [0dBm, 15dBm]}
medium: {model: sinr, processing_gain: %d}
flows:
  multicast: {transport: coded, source: node1, receivers: %q, packet_size: 1000B, send_rate: 1000pps}
allocator: {method: broyden}
`

// drawPowerLayout draws layouts of 6 to 10 nodes until one can be saved by power control, and needs it.
func drawPowerLayout(random *rand.Rand) powerLayout {
	const (
		gainPerNode = 7
		usable      = 500 // packets a second: half of what the source sends
	)
	count := 6 + random.IntN(5)
	for {
		text := nodesSection(randomPlaces(random, count))
		text += fmt.Sprintf(powerFile, random.Uint32(), gainPerNode*count, lastNodes(count))
		problem := optimum.New(parse(text))
		start := slices.Min(problem.Cuts(problem.Start)[0])
		if start >= usable {
			continue
		}
		if best := slices.Min(problem.Rates()[0]); best > usable && start < best/2 {
			return powerLayout{text: text, optimum: best}
		}
	}
}

func drawPowerLayouts(o options) []powerLayout {
	var seeds []*rand.Rand
	for i := range o.layouts {
		seeds = append(seeds, rand.New(rand.NewPCG(o.seed, uint64(i))))
	}
	return onAllCores(seeds, drawPowerLayout)
}

type outcome struct {
	share   float64 // of the optimum, in the measured time
	reached float64 // when a second's throughput first met the goal, or +Inf
}

func tryPower(l powerLayout, overrides []string) outcome {
	history := map[string][]results.Row{}
	reached := map[string]bool{}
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

var powerPolicies = []variant{
	{name: "`broyden`"},
	{name: "`first-guess`", overrides: []string{"allocator.method=first-guess"}},
	{name: "`broyden-classic`", overrides: []string{"allocator.method=broyden-classic"}},
	{name: "`none`, at 13 dBm", overrides: []string{"allocator.method=none"}},
	{name: "Everyone at 15 dBm", overrides: []string{"allocator.method=none", "radio.power=15dBm"}},
}

func powerStudy(o options) {
	layouts := drawPowerLayouts(o)
	printHeader("Policy", "Layouts at 80% of the optimum", "Median share", "10th percentile", "Median time to 80%")
	for _, policy := range powerPolicies {
		var shares, times []float64
		met := 0
		outcomes := onAllCores(layouts, func(l powerLayout) outcome { return tryPower(l, policy.overrides) })
		for i, result := range outcomes {
			shares = append(shares, result.share)
			times = append(times, result.reached)
			if result.share >= goal {
				met++
			}
			if o.verbose {
				fmt.Fprintf(os.Stderr, "# %s, layout %d: %.2f of %.0f, first at %.1f s\n%s",
					policy.name, i, result.share, layouts[i].optimum, result.reached, layouts[i].text)
			}
		}
		fmt.Printf("| %s | %d of %d | %.2f | %.2f | %s |\n",
			policy.name, met, len(layouts), quantile(shares, 0.5), quantile(shares, 0.1), medianTime(times))
	}
}

func medianTime(seconds []float64) string {
	median := quantile(seconds, 0.5)
	if math.IsInf(median, 1) {
		return "never"
	}
	return fmt.Sprintf("%.1f s", median)
}
