package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

// twoWiresFile takes the duration and each wire's capacity. One long flow crosses both wires.
const twoWiresFile = `duration: %v
nodes: [a, b, c]
allocator: {method: none, interval: 50ms}
wires:
  - {between: [a, b], capacity: %[2]dpps, delay: 5ms}
  - {between: [b, c], capacity: %[2]dpps, delay: 5ms}
flows:
  long: {transport: elastic, source: a, receivers: c, packet_size: 16B}
`

// shortFlows adds one more flow to each wire of twoWiresFile. It takes a number for their names.
const shortFlows = `  l%[1]d: {transport: elastic, source: a, receivers: b, packet_size: 16B}
  r%[1]d: {transport: elastic, source: b, receivers: c, packet_size: 16B}
`

// twoWires is a network of two equal wires in a line.
type twoWires struct {
	capacity int // packets a second
	flows    int // on each wire, the long one included
}

// stepsStudy times flows on two wires, from the start until their rates stay within 5% of the optimum.
func stepsStudy(options) {
	variants := [][]string{
		nil,
		{"pricing.estimate=averaged"},
		{"pricing.updates=synchronous"},
		{"pricing.step=constant"},
		{"pricing.step=constant", "pricing.updates=synchronous"},
	}
	printHeader("Packets a second", "Flows on each wire",
		"Defaults", "`averaged`", "`synchronous`", "`constant`", "`constant`, `synchronous`")
	for _, network := range []twoWires{
		{capacity: 100, flows: 2},
		{capacity: 100_000, flows: 2},
		{capacity: 1000, flows: 5},
		{capacity: 1000, flows: 20},
	} {
		cells := onAllCores(variants, network.settlingTime)
		fmt.Printf("| %d | %d | %s |\n", network.capacity, network.flows, strings.Join(cells, " | "))
	}
}

// optimalRate returns a flow's share of the wires, in packets a second.
func (w twoWires) optimalRate(flow string) float64 {
	const targetUtilization = 0.95 // the default of pricing.target_utilization
	// The long flow pays twice, so 1 + its rate is half of 1 + a short one's.
	long := (targetUtilization*float64(w.capacity)+float64(w.flows))/float64(2*w.flows-1) - 1
	if flow == "long" {
		return long
	}
	return 2*long + 1
}

// settlingTime runs the network, and returns the last time at which some rate was far from its optimum.
func (w twoWires) settlingTime(overrides []string) string {
	const tolerance = 0.05
	duration := 600 * time.Second
	if w.capacity > 1000 {
		duration = 40 * time.Second
	}
	text := fmt.Sprintf(twoWiresFile, duration, w.capacity)
	for i := range w.flows - 1 {
		text += fmt.Sprintf(shortFlows, i)
	}

	var settled time.Duration
	run(parse(text, overrides...), func(row results.Row) {
		want := w.optimalRate(row.Flow)
		if row.Metric == metric.Allowed.Name && math.Abs(row.Value-want) > tolerance*want {
			settled = max(settled, row.Time)
		}
	})
	if settled > duration-time.Second {
		return fmt.Sprintf("over %.0f s", duration.Seconds())
	}
	return fmt.Sprintf("%.1f s", settled.Seconds())
}
