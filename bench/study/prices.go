package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

// stepsStudy times three flows on two wires, from the start until their rates stay within 5%.
func stepsStudy(options) {
	variants := [][]string{nil, {"pricing.estimate=averaged"}, {"pricing.updates=synchronous"}, {"pricing.step=constant"}, {"pricing.step=constant", "pricing.updates=synchronous"}}
	fmt.Println("| Packets a second | Flows on each wire | Defaults | `averaged` | `synchronous` | `constant` | `constant`, `synchronous` |\n|---|---|---|---|---|---|---|")
	for _, c := range [][2]int{{100, 2}, {100_000, 2}, {1000, 5}, {1000, 20}} {
		cells := onAllCores(variants, func(overrides []string) string {
			capacity, flows, duration := c[0], c[1], 600*time.Second
			if capacity > 1000 {
				duration = 40 * time.Second
			}
			text := fmt.Sprintf("duration: %v\nnodes: [a, b, c]\nallocator: {method: none, interval: 50ms}\nwires: [{between: [a, b], capacity: %dpps, delay: 5ms}, {between: [b, c], capacity: %[2]dpps, delay: 5ms}]\nflows:\n  long: {transport: elastic, source: a, receivers: c, packet_size: 16B}\n", duration, capacity)
			for i := range flows - 1 {
				text += fmt.Sprintf("  l%d: {transport: elastic, source: a, receivers: b, packet_size: 16B}\n  r%[1]d: {transport: elastic, source: b, receivers: c, packet_size: 16B}\n", i)
			}
			// The long flow pays twice, so 1 + its rate is half of 1 + a short one's.
			long := (0.95*float64(capacity)+float64(flows))/float64(2*flows-1) - 1
			var settled time.Duration
			run(parse(text, overrides...), func(row results.Row) {
				if want := map[bool]float64{true: long, false: 2*long + 1}[row.Flow == "long"]; row.Metric == metric.Allowed.Name && math.Abs(row.Value-want) > 0.05*want {
					settled = max(settled, row.Time)
				}
			})
			if settled > duration-time.Second {
				return fmt.Sprintf("over %.0f s", duration.Seconds())
			}
			return fmt.Sprintf("%.1f s", settled.Seconds())
		})
		fmt.Printf("| %d | %d | %s |\n", c[0], c[1], strings.Join(cells, " | "))
	}
}
