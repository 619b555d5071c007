package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/optimum"
	"gonum.org/v1/gonum/stat"
)

// A radioKind is the radios and the medium of some layouts.
type radioKind struct{ name, keys string }

var radioKinds = []radioKind{
	{name: "54 Mb/s", keys: "radio: {power: 20dBm}"},
	{name: "24 Mb/s", keys: "radio: {power: 20dBm, rate: 24Mbps}"},
	{name: "18 Mb/s at 5 GHz", keys: "radio: {power: 20dBm, rate: 18Mbps, channel: 36}"},
	{name: "6 Mb/s at 5 dBm", keys: "radio: {power: 5dBm, rate: 6Mbps}"},
	{name: "18 Mb/s, Rayleigh", keys: "radio: {power: 20dBm, rate: 18Mbps}\nmedium: {fading: rayleigh, shadowing: 4dB}"},
}

// routedFlows is how many flows a routed layout has.
const routedFlows = 3

// A routedLayout is an experiment without its flows' transport.
type routedLayout struct {
	kind radioKind
	text string
}

// drawRoutedLayout places 8 to 20 nodes on 100 × 50 m. Each flow goes from any node to one or two others.
// A layout in which fewer than two receivers can be reached is drawn again.
func drawRoutedLayout(random *rand.Rand, kind radioKind) routedLayout {
	for {
		count := 8 + random.IntN(13)
		text := fmt.Sprintf("seed: %d\nduration: 30s\nnodes: node[1-%d]\nlayout: {random: [100m, 50m]}\n%s\nflows:\n",
			random.Uint32(), count, kind.keys)
		for flow := range routedFlows {
			ends := random.Perm(count)
			receivers := fmt.Sprintf("node%d", ends[1]+1)
			if random.IntN(2) == 0 {
				receivers += fmt.Sprintf(", node%d", ends[2]+1)
			}
			text += fmt.Sprintf("  f%d: {source: node%d, receivers: [%s]}\n", flow, ends[0]+1, receivers)
		}
		layout := routedLayout{kind: kind, text: text}
		if layout.reachable() >= 2 {
			return layout
		}
	}
}

// with gives every flow some keys.
func (l routedLayout) with(keys string) string {
	return strings.ReplaceAll(l.text, "{source:", "{"+keys+", source:")
}

const logMultirate = "transport: multirate, utility: log"

func (l routedLayout) reachable() (receivers int) {
	plan, err := optimum.NewPlan(parse(l.with(logMultirate)), 0)
	if err != nil {
		panic(err)
	}
	for _, flow := range plan.Flows {
		for _, receiver := range flow.Receivers {
			if receiver.Predicted > 0 {
				receivers++
			}
		}
	}
	return receivers
}

// A routedRun is one run, set against the optimum of the layout's multirate flows.
type routedRun struct {
	// mean is the geometric mean of the reachable receivers' shares of their optima.
	mean           float64
	least, highest float64
	starved        int // the reachable receivers that got under a hundredth of theirs
	reroutes       int
}

func measureRouted(got, best *results.Summary) routedRun {
	var shares []float64
	var run routedRun
	for name, flow := range best.Flows {
		run.reroutes += max(0, len(got.Flows[name].Routes)-1)
		for node, receiver := range flow.Receivers {
			if *receiver.Optimum == 0 {
				continue
			}
			share := *got.Flows[name].Receivers[node].Packets / *receiver.Optimum
			shares = append(shares, share)
			if share < 0.01 {
				run.starved++
			}
		}
	}
	slices.Sort(shares)
	run.mean = stat.GeometricMean(shares, nil)
	run.least = shares[0]
	run.highest = shares[len(shares)-1]
	return run
}

// routedVariants are the ways to run a layout. The first gives the optimum.
var routedVariants = []struct {
	name, keys string
	overrides  []string
}{
	{name: "`multirate`", keys: logMultirate},
	{name: "`multirate`, `placement: nodes`", keys: logMultirate, overrides: []string{"scheduler.placement=nodes"}},
	{name: "`unicast`", keys: "transport: unicast"},
}

func routesStudy(o options) {
	var layouts []routedLayout
	for i := range o.layouts {
		layouts = append(layouts, drawRoutedLayout(rand.New(rand.NewPCG(o.seed, uint64(i))), radioKinds[i%len(radioKinds)]))
	}
	variants := routedVariants
	if o.quick {
		variants = variants[:1]
	}
	runs := onAllCores(layouts, func(l routedLayout) (runs []routedRun) {
		var best *results.Summary
		for _, variant := range variants {
			e := parse(l.with(variant.keys), slices.Concat(variant.overrides, o.overrides)...)
			summary := run(e, ignoreRows)
			if best == nil {
				optimum.Add(e, summary)
				best = summary
			}
			runs = append(runs, measureRouted(summary, best))
		}
		return runs
	})
	if o.verbose {
		for i, l := range layouts {
			fmt.Fprintf(os.Stderr, "# layout %d, %s: %+.2v\n%s", i, l.kind.name, runs[i], l.with(logMultirate))
		}
	}

	columns := []string{"Share of the optimum", "Median", "10th percentile", "Least", "Most", "Starved receivers"}
	for _, kind := range radioKinds {
		columns = append(columns, kind.name)
	}
	printHeader(columns...)
	for v, variant := range variants {
		var ofVariant []routedRun
		for _, all := range runs {
			ofVariant = append(ofVariant, all[v])
		}
		printRouted(variant.name, ofVariant)
	}
	printExtremes(runs)
}

// printRouted prints a row for all layouts, and then the median of each kind of radio.
func printRouted(name string, runs []routedRun) {
	var means []float64
	byKind := make([][]float64, len(radioKinds))
	starved := 0
	for i, run := range runs {
		means = append(means, run.mean)
		byKind[i%len(byKind)] = append(byKind[i%len(byKind)], run.mean)
		starved += run.starved
	}
	cells := []string{name}
	for _, q := range []float64{0.5, 0.1, 0, 1} {
		cells = append(cells, fmt.Sprintf("%.2f", quantile(means, q)))
	}
	cells = append(cells, strconv.Itoa(starved))
	for _, ofKind := range byKind {
		if ofKind != nil {
			cells = append(cells, fmt.Sprintf("%.2f", quantile(ofKind, 0.5)))
		}
	}
	printRow(cells...)
}

func printExtremes(runs [][]routedRun) {
	var least, highest []float64
	reroutes := 0
	for _, all := range runs {
		least = append(least, all[0].least)
		highest = append(highest, all[0].highest)
		reroutes += all[0].reroutes
	}
	fmt.Printf("\nWith multirate, single receivers got from %.2f to %.2f of their optima. The routes changed %d times in all.\n",
		slices.Min(least), slices.Max(highest), reroutes)
}
