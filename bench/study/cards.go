package main

import (
	"fmt"
	"math/rand/v2"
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

// try runs an allocator method on the faulty cards. It returns how many layouts met the goal, and the median time.
func (f cardFault) try(layouts []powerLayout, method string) (met int, median string) {
	outcomes := onAllCores(layouts, func(l powerLayout) outcome {
		return tryPower(l, append(f.overrides(l.text), "allocator.method="+method))
	})
	var times []float64
	for _, result := range outcomes {
		times = append(times, result.reached)
		if result.share >= goal {
			met++
		}
	}
	return met, medianTime(times)
}

// cardsStudy shows what the Broyden update adds, with cards that do not behave as its first guess has it.
func cardsStudy(o options) {
	layouts := drawPowerLayouts(o)
	printHeader("Cards", "At 80% with the update", "Without", "Median time with", "Without")
	for _, fault := range cardFaults {
		spoilt := onAllCores(layouts, func(l powerLayout) powerLayout {
			l.optimum = worstOptimum(parse(l.text, fault.overrides(l.text)...))
			return l
		})
		metWith, timeWith := fault.try(spoilt, "broyden")
		metWithout, timeWithout := fault.try(spoilt, "first-guess")
		fmt.Printf("| %s | %d of %d | %d | %s | %s |\n",
			fault.name, metWith, len(layouts), metWithout, timeWith, timeWithout)
	}
}
