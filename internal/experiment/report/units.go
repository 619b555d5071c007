package report

import "github.com/airloop/airloop/internal/experiment/metric"

// A displayUnit is how a chart shows a quantity.
type displayUnit struct {
	label string
	// scale converts the values of metrics.csv to this unit.
	scale float64
}

var (
	packetsPerSecond = displayUnit{label: "packets a second", scale: 1}
	megabits         = displayUnit{label: "Mb/s", scale: 1e-6}
	milliseconds     = displayUnit{label: "ms", scale: 1e3}
	share            = displayUnit{label: "share", scale: 1}
)

// displayUnitOf goes by the unit in which a metric's name ends.
func displayUnitOf(m metric.Metric) displayUnit {
	switch unit := m.Name.Unit(); unit {
	case metric.PacketsPerSecond:
		return packetsPerSecond
	case metric.BitsPerSecond:
		return megabits
	case metric.Seconds:
		return milliseconds
	case metric.Ratio:
		return share
	case metric.DBm:
		return displayUnit{label: "dBm", scale: 1}
	default:
		return displayUnit{label: string(unit), scale: 1}
	}
}
