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

// An area is one kind of 802.11 layout.
type area struct {
	name         string
	width, depth float64
	fading       string
}

var areas = []area{
	{name: "40 × 28 m", width: 40, depth: 28, fading: "none"},
	{name: "100 × 50 m", width: 100, depth: 50, fading: "none"},
	{name: "200 × 60 m", width: 200, depth: 60, fading: "none"},
	{name: "100 × 50 m, Rayleigh", width: 100, depth: 50, fading: "rayleigh"},
}

// An airLayout is an experiment, and what the model says of it in packets a second.
type airLayout struct {
	area
	text           string
	optimum, alone float64
}

const airFile = `seed: %d
duration: 20s
radio: {power: 20dBm}
medium: {model: wifi, fading: %s}
flows:
  multicast: {transport: coded, source: node1, receivers: %q}
allocator: {adjust: [power, backoff, rate]}
`

// drawAirLayout places 7 to 40 nodes at random. The westernmost sends to the three
// easternmost. A layout in which one of those cannot be reached is drawn again.
func drawAirLayout(random *rand.Rand, a area) airLayout {
	const reachable = 50 // packets a second
	count := 7 + random.IntN(34)
	for {
		east := make([]float64, count)
		for i := range east {
			east[i] = a.width * random.Float64()
		}
		slices.Sort(east)
		places := make([]place, count)
		for i, x := range east {
			places[i] = place{x: x, y: a.depth * random.Float64()}
		}
		text := nodesSection(places) + fmt.Sprintf(airFile, random.Uint32(), a.fading, lastNodes(count))
		turns, err := optimum.SolveTurns(parse(text))
		if err != nil {
			panic(err)
		}
		if flow := turns.Flows[0]; len(flow.Reached) == receiverCount && flow.Shared >= reachable {
			return airLayout{area: a, text: text, optimum: flow.Shared, alone: flow.Alone}
		}
	}
}

func drawAirLayouts(o options) []airLayout {
	indices := make([]int, o.layouts)
	for i := range indices {
		indices[i] = i
	}
	return onAllCores(indices, func(i int) airLayout {
		return drawAirLayout(rand.New(rand.NewPCG(o.seed, uint64(i))), areas[i%len(areas)])
	})
}

// An airRun is what one whole run gave.
type airRun struct {
	worst   float64 // packets a second
	settled float64 // seconds, with the measuring of links
}

// settledShare is how much of its final throughput a run must reach to count as settled.
const settledShare = 0.9

func runAir(l airLayout, overrides ...string) airRun {
	delivered := map[string][]results.Row{}
	summary := run(parse(l.text, overrides...), func(row results.Row) {
		if row.Metric == metric.Delivered.Name {
			delivered[row.Node] = append(delivered[row.Node], row)
		}
	})
	result := airRun{worst: worstReceiver(summary)}
	for _, rows := range delivered {
		result.settled = max(result.settled, firstSecondAt(rows, settledShare*result.worst))
	}
	result.settled += summary.LinksMeasured
	return result
}

// firstSecondAt is the end of the first second in which a running total grew at some rate.
func firstSecondAt(totals []results.Row, perSecond float64) float64 {
	start := 0
	for _, row := range totals {
		for row.Time-totals[min(start+1, len(totals)-1)].Time >= time.Second {
			start++
		}
		span := row.Time - totals[start].Time
		if span >= time.Second && row.Value-totals[start].Value >= perSecond*span.Seconds() {
			return row.Time.Seconds()
		}
	}
	return math.Inf(1)
}

func airStudy(o options) {
	layouts := drawAirLayouts(o)
	runs := onAllCores(layouts, func(l airLayout) airRun { return runAir(l, o.overrides...) })
	var settled, overAlone []float64
	planned := make([]float64, len(layouts))
	alone := make([]float64, len(layouts))
	for i, l := range layouts {
		planned[i] = runs[i].worst
		alone[i] = l.alone
		settled = append(settled, runs[i].settled)
		overAlone = append(overAlone, runs[i].worst/l.alone)
		if o.verbose {
			fmt.Fprintf(os.Stderr, "# layout %d, %s: %.2f of %.0f, settled at %.1f s\n%s",
				i, l.name, runs[i].worst/l.optimum, l.optimum, runs[i].settled, l.text)
		}
	}

	columns := []string{"Share of the turn-taking optimum", "Median", "10th percentile", "Least"}
	for _, a := range areas {
		columns = append(columns, a.name)
	}
	printHeader(columns...)
	printShares("airloop", layouts, planned)
	printShares("The source alone", layouts, alone)
	if !o.quick {
		printShares("A plain unicast tree", layouts, onAllCores(layouts, bestUnicastTree))
		printShares("Flooding", layouts, onAllCores(layouts, bestFlood))
	}
	fmt.Printf("\nAgainst the source alone, the worst layout has %.2f.\n", slices.Min(overAlone))
	fmt.Printf("Settling took a median of %.1f s, at the 90th percentile %.1f s, and at most %.1f s.\n",
		quantile(settled, 0.5), quantile(settled, 0.9), slices.Max(settled))
}

// printShares prints a row for all layouts, and then the median of each area.
func printShares(name string, layouts []airLayout, rates []float64) {
	var all []float64
	byArea := map[area][]float64{}
	for i, l := range layouts {
		all = append(all, rates[i]/l.optimum)
		byArea[l.area] = append(byArea[l.area], all[i])
	}
	fmt.Printf("| %s | %.2f | %.2f | %.2f |", name, quantile(all, 0.5), quantile(all, 0.1), slices.Min(all))
	for _, a := range areas {
		if byArea[a] == nil {
			fmt.Print(" |")
			continue
		}
		fmt.Printf(" %.2f |", quantile(byArea[a], 0.5))
	}
	fmt.Println()
}
