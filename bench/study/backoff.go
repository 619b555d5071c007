package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/optimum"
)

// multiHop draws layouts of 6 to 12 nodes until the source reaches all three
// receivers, and not all of them directly.
func multiHop(random *rand.Rand, width, depth float64, rest string) string {
	count := 6 + random.IntN(7)
	for {
		text := randomNodes(random, count, width, depth) + fmt.Sprintf(`seed: %d
flows:
  multicast: {transport: coded, source: node1, receivers: "node[%d-%d]", packet_size: 1000B}
`, random.Uint32(), count-2, count) + rest
		p := optimum.New(parse(text))
		network, direct := p.Network(optimum.Settings(p, p.Start), 0), 0
		for receiver := count - 3; receiver < count; receiver++ {
			network.Chain([]int{receiver}, func(_, sender int, rate float64) {
				if sender == 0 && rate > 1 {
					direct++
				}
			})
		}
		if direct < 3 && slices.Min(p.Cuts(p.Start)[0]) > 20 {
			return text
		}
	}
}

func drawLayouts(o options, width, depth float64, rest string) (layouts []string) {
	for i := range o.layouts {
		layouts = append(layouts, multiHop(rand.New(rand.NewPCG(o.seed, uint64(i))), width, depth, rest))
	}
	return layouts
}

// compare prints each variant's worst receiver over a reference for the same layout.
func compare(o options, layouts []string, references []float64, variants []variant) {
	for _, v := range variants {
		ratios := onAllCores(layouts, func(text string) float64 {
			return worstReceiver(run(parse(text, v.overrides...), func(results.Row) {}))
		})
		for i := range ratios {
			if ratios[i] /= references[i]; o.verbose {
				fmt.Fprintf(os.Stderr, "# %s, layout %d: %.2f of %.0f\n%s", v.name, i, ratios[i], references[i], layouts[i])
			}
		}
		fmt.Printf("| %s | %.2f | %.2f | %.2f |\n", v.name, quantile(ratios, 0.5), slices.Min(ratios), slices.Max(ratios))
	}
}

func backoffStudy(o options) {
	layouts := drawLayouts(o, 40, 28, `duration: 240s
measure_from: 160s
radio: {backoff: 18.3ms, backoff_range: [1.5ms, 49.8ms]}
medium: {model: csma, range: 16m, packet_time: 1ms}
allocator: {adjust: backoff}
`)
	best := onAllCores(layouts, func(text string) float64 { return slices.Min(optimum.New(parse(text)).Rates()[0]) })
	fmt.Println("| Share of the best found | Median | Least | Most |\n|---|---|---|---|")
	compare(o, layouts, best, []variant{
		{"`broyden`", nil},
		{"`model`", []string{"allocator.method=model"}},
		{"Everyone at 1.5 ms", []string{"allocator.method=none", "radio.backoff=1.5ms"}},
		{"`none`, at 18.3 ms", []string{"allocator.method=none"}},
	})
}
