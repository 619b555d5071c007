package report

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
)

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

const bitsPerByte = 8

// throughputUnit is for rows that count a flow's packets. Those do not tell the bits of packets whose size changes.
func throughputUnit(flow *spec.Flow, style spec.Figures) displayUnit {
	if !style.Megabits || flow.PacketSizes != nil {
		return packetsPerSecond
	}
	return displayUnit{label: megabits.label, scale: megabits.scale * bitsPerByte * float64(flow.PacketSize)}
}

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
