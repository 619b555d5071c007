package report

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/text/quantity"
)

// A displayUnit is how a chart shows a quantity.
type displayUnit struct {
	label string
	// scale converts the values of metrics.csv to this unit.
	scale float64
	// quantity is what is measured. The page says that in a chart's title, and a saved figure on its axis.
	quantity string
}

// of returns the unit for a quantity.
func (u displayUnit) of(quantity string) displayUnit {
	u.quantity = quantity
	return u
}

// savedLabel is the axis's text in a figure that has no title.
func (u displayUnit) savedLabel() string { return withUnit(u.quantity, u.label) }

// labelled applies a file's label, if there is one. The values are then in the unit that the label
// names. A label of a time or a bit rate that names none has the unit added.
func (u displayUnit) labelled(label string) displayUnit {
	if label == "" {
		return u
	}
	one := quantity.Amount{Number: u.scale, Unit: u.label}
	if u.label == share.label {
		one.Unit = ""
	}
	if shown, named := inUnitOfLabel(one, label); named {
		return displayUnit{label: label, scale: shown.Number}
	}
	if u.label == milliseconds.label || u.label == seconds.label || u.label == megabits.label {
		label = withUnit(label, u.label)
	}
	return displayUnit{label: label, scale: u.scale}
}

// delayUnit is for all the delays of a report, given the longest in seconds.
func delayUnit(longest float64) displayUnit {
	const longDelay = 10 // seconds
	if longest >= longDelay {
		return seconds
	}
	return milliseconds
}

var (
	packetsPerSecond = displayUnit{label: "packets a second", scale: 1}
	megabits         = displayUnit{label: "Mb/s", scale: 1e-6}
	milliseconds     = displayUnit{label: "ms", scale: 1e3}
	seconds          = displayUnit{label: "seconds", scale: 1}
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

// asThroughput names a unit of a flow's throughput, by the file's label for that unit if it has one.
func asThroughput(unit displayUnit, style spec.Figures) displayUnit {
	name := sweep.Throughput
	if unit.label == megabits.label {
		name = sweep.ThroughputBits
	}
	return unit.of("throughput").labelled(style.Labels[name])
}

// appUnit is that of one of the apps' metrics.
func appUnit(m metric.Metric, style spec.Figures) displayUnit {
	return displayUnitOf(m).of(m.Title).labelled(style.Labels[string(m.Name)])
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
