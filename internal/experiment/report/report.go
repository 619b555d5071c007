// Package report draws a run's results as one web page that needs nothing else.
package report

import (
	"embed"
	"fmt"
	"html/template"
	"math"

	"gonum.org/v1/plot"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

//go:embed *.html
var templates embed.FS

var pages = template.Must(template.ParseFS(templates, "*.html"))

// The most that are drawn. The table and metrics.csv hold them all.
const (
	maxFlowCharts  = 12
	maxPowerCharts = 24
	maxLayoutNodes = 150
)

type page struct {
	*results.Summary
	Tables     []results.Table
	Kinds      []kind
	Sections   []section
	Omitted    []string
	Experiment string
}

// New draws a run from its experiment, its summary and the metrics.csv in its folder.
func New(e *spec.Experiment, s *results.Summary, folder string) (*Report, error) {
	m, err := readMeasurements(folder, s, e.Flows)
	if err != nil {
		return nil, err
	}
	p := page{Summary: s, Tables: []results.Table{s.Table(e), s.AppTable(e)}, Experiment: string(e.Text)}
	if p.Kinds = kinds(s.Events[:min(len(s.Events), maxMarked)]); len(s.Events) > maxMarked {
		p.Omitted = append(p.Omitted, fmt.Sprintf("Only the first %d events are marked.", maxMarked))
	}
	if len(e.Flows) > maxFlowCharts {
		p.Omitted = append(p.Omitted, fmt.Sprintf("Only the first %d flows are plotted.", maxFlowCharts))
	}
	if len(m.series)+len(m.samples) > 0 && s.Elapsed > 0 {
		p.draw(drawing{e, s, m, p.Kinds})
	}
	return newReport(pages.Lookup("report.html"), p, p.Sections), nil
}

func (p *page) draw(d drawing) {
	powers := d.powers()
	if len(powers) > maxPowerCharts {
		powers, p.Omitted = powers[:maxPowerCharts], append(p.Omitted, fmt.Sprintf("Only the first %d nodes' powers are plotted.", maxPowerCharts))
	}
	p.Sections = append(d.trafficSections(), []section{
		{Title: "Transmit power, as read back", Class: "grid", Figures: powers},
		{Title: "Mean backoff", Class: "grid", Figures: d.backoffs()},
		{
			Title: "Layout and link quality", Class: "grid wide", Figures: d.layouts(),
			Note: "■ source, ● receiver, ○ relay. Any coloured arrow is the share of a sender's broadcasts that were heard; a node that sent none has none.",
		},
	}...)
}

type drawing struct {
	experiment *spec.Experiment
	summary    *results.Summary
	*measurements
	events marks
}

func (d drawing) chart(title, yLabel string) *timeChart {
	c := newTimeChart(title, yLabel, d.summary.MeasureFrom, d.summary.Elapsed)
	c.Add(d.events)
	c.events = d.events
	return c
}

func (d drawing) find(metric metric.Name, node, flow string) *series {
	return d.get(seriesKey{metric: metric, node: node, flow: flow})
}

func (d drawing) get(key seriesKey) *series {
	if s := d.series[key]; s != nil {
		return s
	}
	return new(series)
}

// smoothing is the time over which a plotted rate is averaged, in seconds.
// Coded payloads come a generation at a time, and need longer.
func (d drawing) smoothing(coded bool) float64 {
	if coded {
		return max(1, math.Round(d.summary.Elapsed/60))
	}
	return max(0.25, math.Round(d.summary.Elapsed/15)/4)
}

// tookTurns reports whether senders took turns. Power and backoff then mostly stay as they start.
func (d drawing) tookTurns() bool {
	for _, flow := range d.summary.Flows {
		if len(flow.Senders) > 0 {
			return true
		}
	}
	return false
}

func (d drawing) powers() []figure {
	if !d.powerChanged && (!d.experiment.Allocator.AdjustPower || d.tookTurns()) {
		return nil // the layout gives them
	}
	var charts []*timeChart
	low, high := math.Inf(1), math.Inf(-1)
	for _, node := range d.experiment.Nodes {
		if points := d.find(setting.Power.Record.Name, node.Name, "").readings(d.events); len(points) > 0 && len(charts) <= maxPowerCharts {
			c := d.chart(node.Name, "dBm")
			c.X.Tick.Marker, c.Y.Tick.Marker = roundTicks(5), roundTicks(4)
			c.line("", points)
			charts, low, high = append(charts, c), min(low, c.Y.Min), max(high, c.Y.Max)
		}
	}
	var figures []figure
	for _, c := range charts {
		figures = append(figures, c.between(min(low, 0)-1, high+max(1, (high-min(low, 0))/6), 265, 125))
	}
	return figures
}

// backoffs are drawn on a logarithmic scale, which they span.
func (d drawing) backoffs() (figures []figure) {
	if !d.backoffChanged && d.tookTurns() {
		return nil
	}
	for _, node := range d.experiment.Nodes {
		points := d.find(setting.Backoff.Record.Name, node.Name, "").readings(d.events)
		if len(points) == 0 || len(figures) == maxPowerCharts {
			continue
		}
		for i := range points {
			points[i].Y = math.Log10(1000 * points[i].Y)
		}
		c, limits := d.chart(node.Name, "ms"), node.Radio.Backoffs()
		c.X.Tick.Marker, c.Y.Tick.Marker = roundTicks(5), decades
		c.line("", points)
		low, high := math.Log10(1000*limits.Min.Seconds()), math.Log10(1000*limits.Max.Seconds())
		figures = append(figures, c.between(min(low, c.Y.Min)-0.2, max(high, c.Y.Max)+0.1, 265, 125))
	}
	return figures
}

var decades = plot.ConstantTicks{{Value: -2, Label: "0.01"}, {Value: -1, Label: "0.1"}, {Value: 0, Label: "1"}, {Value: 1, Label: "10"}, {Value: 2, Label: "100"}}

func (d drawing) layouts() []figure {
	e := d.experiment
	if len(e.Nodes) > maxLayoutNodes || len(e.Flows) == 0 {
		return nil
	}
	first, last := map[string]string{}, map[string]string{}
	for _, node := range e.Nodes {
		if power, known := d.firstPower[node.Name]; known {
			first[node.Name] = radio.Power(power).String()
		}
		if power := setting.Power.Pointer(d.summary.Nodes[node.Name].Settings); power != nil {
			last[node.Name] = radio.Power(*power).String()
		}
	}
	if !d.changed {
		return []figure{layoutFigure("Over the whole run", e, d.start, last)}
	}
	figures := []figure{layoutFigure("At the start", e, d.start, first)}
	if len(d.end) > 0 {
		figures = append(figures, layoutFigure(fmt.Sprintf("After %v, with the last powers", e.MeasureFrom), e, d.end, last))
	} else {
		figures = append(figures, layoutFigure("With the last powers", e, d.latest, last))
	}
	return figures
}
