package transport

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// Plots say which charts a family has in a run's report. The report draws them, so that
// an agent need not link a plotting library. Either may be nil.
type Plots struct {
	OfFlow func(Recorded, *spec.Flow) []Chart
	// OfRun is given the family's flows that are plotted.
	OfRun func(Recorded, []*spec.Flow) []Chart
}

// Recorded is a run that has ended.
type Recorded struct {
	Experiment *spec.Experiment
	// Lines returns one for each node and peer that has rows of a metric for a flow, in the
	// order of the nodes. The flow is empty for rows that are of none.
	Lines func(m metric.Metric, flow string) []Line
}

// A Heading is a part of the report. Charts with the same one stand together.
type Heading struct {
	Title, Note string
	// Order places it on the page, the lowest first. The radios' settings and the layout come after all.
	Order int
}

// The headings that are no one transport's.
var (
	Throughput = Heading{Title: "Throughput", Order: 10}
	Apps       = Heading{Title: "Apps", Order: 30}
	Queues     = Heading{Title: "Backlog and delay", Order: 60}
)

// A Chart shows some series against time. It is left out if none of them has any points.
type Chart struct {
	Heading     Heading
	Title, Note string
	// Unit labels the vertical axis, and Scale is the factor that gives it. With 0 there is none.
	Unit  string
	Scale float64
	Lines []Line
	Curve Curve
	Axis  Axis
	// Ranked leaves out the lines that are always 0, and gives the colours to the highest.
	Ranked bool
	// WithOptimum adds that of the receivers of the flow that is being plotted.
	WithOptimum bool
}

// A Line is one series of metrics.csv, and its name in the legend.
type Line struct {
	Name             string
	Metric           metric.Metric
	Node, Flow, Peer string
}

// A Curve is how rows become a line.
type Curve int

// The curves.
const (
	// Smoothed is the mean over a short time before each point. Rows that do not come from
	// the nodes' reports are samples, and are joined as they are.
	Smoothed Curve = iota
	// Steps draws each row level, for the time that it covers.
	Steps
	// Readings is Steps for a setting, whose changes are drawn at the events that caused them.
	Readings
)

// An Axis is how the vertical one is scaled.
type Axis int

// The axes.
const (
	FromZero Axis = iota
	// Tight is for values that settle far from 0, and of which only the differences matter.
	Tight
	// Thousands starts from 0 and takes out a power of 1000, for values of any size.
	Thousands
)

// QueueCharts shows the queue of each hop that a flow has taken, by some metric, and each receiver's delay.
func QueueCharts(run Recorded, f *spec.Flow, length metric.Metric, note string) []Chart {
	if f.Tree == nil {
		return nil
	}
	backlog := Chart{Heading: Queues, Title: "Flow " + f.Name + ": backlog", Note: note, Unit: "packets", Axis: Tight}
	for _, line := range run.Lines(length, f.Name) {
		line.Name = line.Node + " to " + line.Peer
		backlog.Lines = append(backlog.Lines, line)
	}
	delay := Chart{
		Heading: Queues,
		Title:   "Flow " + f.Name + ": mean delay",
		Unit:    "seconds",
		Lines:   ReceiverLines(run.Experiment, f, metric.Delay),
	}
	return []Chart{backlog, delay}
}

// ReceiverLines has one for each of a flow's receivers.
func ReceiverLines(e *spec.Experiment, f *spec.Flow, m metric.Metric) []Line {
	var lines []Line
	for _, receiver := range f.Receivers {
		name := e.Nodes[receiver.Node].Name
		lines = append(lines, Line{Name: name, Metric: m, Node: name, Flow: f.Name})
	}
	return lines
}
