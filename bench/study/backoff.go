package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/airloop/airloop/internal/model/optimum"
)

// backoffFile takes the seed and the receivers.
const backoffFile = `seed: %d
flows:
  multicast: {transport: coded, source: node1, receivers: %q, packet_size: 1000B}
duration: 240s
measure_from: 160s
radio: {backoff: 18.3ms, backoff_range: [1.5ms, 49.8ms]}
medium: {model: csma, range: 16m, packet_time: 1ms}
allocator: {adjust: backoff}
`

// drawMultiHopLayout draws layouts of 6 to 12 nodes until the source reaches all three
// receivers, and not all of them directly.
func drawMultiHopLayout(random *rand.Rand) string {
	const (
		source    = 0
		audible   = 1  // packets a second on one link
		reachable = 20 // packets a second by all routes
	)
	count := 6 + random.IntN(7)
	for {
		text := nodesSection(randomPlaces(random, count))
		text += fmt.Sprintf(backoffFile, random.Uint32(), lastNodes(count))
		problem := optimum.New(parse(text))
		network := problem.Network(optimum.Settings(problem, problem.Start), 0)
		direct := 0
		for receiver := count - receiverCount; receiver < count; receiver++ {
			network.Chain([]int{receiver}, func(_, sender int, rate float64) {
				if sender == source && rate > audible {
					direct++
				}
			})
		}
		if direct < receiverCount && slices.Min(problem.Cuts(problem.Start)[0]) > reachable {
			return text
		}
	}
}

// compare prints each variant's worst receiver over a reference for the same layout.
func compare(o options, layouts []string, references []float64, variants []variant) {
	for _, v := range variants {
		ratios := onAllCores(layouts, func(text string) float64 {
			return worstReceiver(run(parse(text, v.overrides...), ignoreRows))
		})
		for i := range ratios {
			ratios[i] /= references[i]
			if o.verbose {
				fmt.Fprintf(os.Stderr, "# %s, layout %d: %.2f of %.0f\n%s",
					v.name, i, ratios[i], references[i], layouts[i])
			}
		}
		fmt.Printf("| %s | %.2f | %.2f | %.2f |\n",
			v.name, quantile(ratios, 0.5), slices.Min(ratios), slices.Max(ratios))
	}
}

func backoffStudy(o options) {
	var layouts []string
	for i := range o.layouts {
		random := rand.New(rand.NewPCG(o.seed, uint64(i)))
		layouts = append(layouts, drawMultiHopLayout(random))
	}
	best := onAllCores(layouts, func(text string) float64 { return worstOptimum(parse(text)) })
	printHeader("Share of the best found", "Median", "Least", "Most")
	compare(o, layouts, best, []variant{
		{name: "`broyden`"},
		{name: "`model`", overrides: []string{"allocator.method=model"}},
		{name: "Everyone at 1.5 ms", overrides: []string{"allocator.method=none", "radio.backoff=1.5ms"}},
		{name: "`none`, at 18.3 ms", overrides: []string{"allocator.method=none"}},
	})
}
