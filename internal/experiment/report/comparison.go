package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// The most that a comparison shows. table.csv holds it all.
const (
	maxComparisons = 24
	maxTableLines  = 2000
)

var metricLabels = map[string][2]string{
	"throughput_pps": {"throughput", "packets a second"}, "delay_p95_s": {"95th percentile of delay", "seconds"}, "completed_s": {"time to complete", "seconds"},
	"base_layer_delivery": {"base layer delivered", "share"}, "app_throughput_bps": {"throughput", "Mb/s"}, "app_jitter_s": {"jitter", "ms"},
	"app_loss_ratio": {"loss", "share"}, "app_rtt_s": {"round trip", "ms"},
	"fairness_index": {"fairness", "hop-weighted Jain index"}, "link_utilization": {"link utilisation", "share"}, "chunk_delay_s": {"chunk delay", "seconds"},
}

var scales = map[string]float64{"Mb/s": 1e-6, "ms": 1e3}

type comparisonPage struct {
	*sweep.Table
	Brief      results.Table
	Labels     int
	Sections   []section
	Omitted    []string
	Experiment string
}

// A Trace is one of several runs that are drawn over each other.
type Trace struct {
	Name, Folder string
	Summary      *results.Summary
}

// NewComparison draws a table against its first key, with a line for each value of its second.
func NewComparison(t *sweep.Table, traces []Trace, experiment string) (*Report, error) {
	p := comparisonPage{Table: t, Brief: t.Brief(func(sweep.Measure) bool { return true }), Labels: len(t.Keys) + 2, Experiment: experiment}
	if len(p.Brief.Rows) > maxTableLines {
		p.Brief.Rows, p.Omitted = p.Brief.Rows[:maxTableLines], append(p.Omitted, fmt.Sprintf("Only the table's first %d lines are shown.", maxTableLines))
	}
	headline, others := section{Title: "Results", Class: "grid wide"}, section{Title: "Each receiver", Class: "grid wide"}
	if slices.ContainsFunc(t.Rows, func(r sweep.Row) bool { return r.Margin != nil }) {
		headline.Note = "Bars are 95% confidence intervals."
	}
	isHeadline, panels := t.Headline(), panelsOf(t)
	slices.SortStableFunc(panels, func(a, b *panel) int { return rank(isHeadline(b.Measure)) - rank(isHeadline(a.Measure)) })
	for _, panel := range panels[:min(len(panels), maxComparisons)] {
		if isHeadline(panel.Measure) {
			headline.Figures = append(headline.Figures, panel.draw(t.Keys))
		} else {
			others.Figures = append(others.Figures, panel.draw(t.Keys))
		}
	}
	if len(panels) > maxComparisons {
		p.Omitted = append(p.Omitted, fmt.Sprintf("Only the first %d of %d plots are drawn.", maxComparisons, len(panels)))
	}
	overTime, err := overlay(traces)
	p.Sections = []section{headline, {Title: "Over time", Figures: overTime}, others}
	return newReport(pages.Lookup("comparison.html"), p, p.Sections), err
}

func rank(first bool) int {
	if first {
		return 1
	}
	return 0
}

// overlay draws, for each flow, its worst receiver in each run.
func overlay(traces []Trace) (figures []figure, err error) {
	longest, charts := 0.0, map[string]*timeChart{}
	for _, trace := range traces {
		longest = max(longest, trace.Summary.Elapsed)
	}
	for _, trace := range traces {
		d := drawing{summary: trace.Summary}
		if d.measurements, err = readMeasurements(trace.Folder, trace.Summary, nil); err != nil {
			return nil, err
		}
		for name, flow := range trace.Summary.Flows {
			if len(flow.Receivers) == 0 || longest == 0 {
				continue
			} else if charts[name] == nil {
				charts[name] = newTimeChart("Flow "+name+": the receiver that did worst in each run", "packets a second", longest, longest)
			}
			worst := slices.MinFunc(slices.SortedFunc(maps.Keys(flow.Receivers), nodeset.Compare), func(a, b string) int {
				return cmp.Compare(*cmp.Or(flow.Receivers[a].Packets, new(0.0)), *cmp.Or(flow.Receivers[b].Packets, new(0.0)))
			})
			charts[name].line(trace.Name+", "+worst, d.find(metric.Throughput.Name, worst, name).smoothed(d.smoothing(true)))
		}
	}
	for _, name := range slices.SortedFunc(maps.Keys(charts), nodeset.Compare)[:min(len(charts), maxFlowCharts)] {
		figures = append(figures, charts[name].fromZero(820, 230))
	}
	return figures, nil
}
