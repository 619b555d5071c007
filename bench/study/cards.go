package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/model/optimum"
)

// A cardFault gives the overrides that spoil one node's card.
type cardFault struct {
	name  string
	spoil func(node string, random *rand.Rand) []string
}

var cardFaults = []cardFault{
	{name: "Healthy", spoil: func(string, *rand.Rand) []string { return nil }},
	{name: "No signal strength", spoil: func(node string, _ *rand.Rand) []string {
		return []string{"nodes." + node + ".reports_signal=false"}
	}},
	{name: "Signal off by up to 10 dB", spoil: func(node string, random *rand.Rand) []string {
		return []string{fmt.Sprintf("nodes.%s.signal_error=%ddB", node, random.IntN(21)-10)}
	}},
	{name: "Power flat over 5 dB", spoil: func(node string, random *rand.Rand) []string {
		low := 3 + random.IntN(8)
		return []string{fmt.Sprintf("nodes.%s.flat_power=[%ddBm, %ddBm]", node, low, low+5)}
	}},
}

// overrides spoil every card of a layout, in a way that follows from its seed.
func (f cardFault) overrides(text string) (overrides []string) {
	e := parse(text)
	random := rand.New(rand.NewPCG(e.Seed, 0))
	for _, node := range e.Nodes {
		overrides = append(overrides, f.spoil(node.Name, random)...)
	}
	return overrides
}

// cardsStudy shows what the Broyden update adds, with cards that do not behave as its first guess has it.
func cardsStudy(o options) {
	layouts := drawPowerLayouts(o)
	fmt.Println("| Cards | At 80% with the update | Without | Median time with | Without |\n|---|---|---|---|---|")
	for _, fault := range cardFaults {
		spoilt := onAllCores(layouts, func(l layout) layout {
			l.optimum = slices.Min(optimum.New(parse(l.text, fault.overrides(l.text)...)).Rates()[0])
			return l
		})
		var met [2]int
		var times [2][]float64
		for i, method := range []string{"broyden", "first-guess"} {
			for _, result := range onAllCores(spoilt, func(l layout) outcome {
				return tryPower(l, append(fault.overrides(l.text), "allocator.method="+method))
			}) {
				times[i] = append(times[i], result.reached)
				if result.share >= goal {
					met[i]++
				}
			}
		}
		fmt.Printf("| %s | %d of %d | %d | %s | %s |\n", fault.name, met[0], len(layouts), met[1], medianTime(times[0]), medianTime(times[1]))
	}
}
