package report

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

// The most that a comparison shows. table.csv holds it all.
const (
	maxPanels     = 24
	maxTableLines = 2000
)

// A comparisonPage fills in comparison.html.
type comparisonPage struct {
	*sweep.Table
	Brief results.Table
	// LabelColumns counts the columns of Brief that hold names: the keys, the flow and the node.
	LabelColumns int
	// Calibrations has the verdicts of the runs that made any.
	Calibrations results.Table
	Sections     []section
	// Omitted says in sentences what the page leaves out.
	Omitted    []string
	Experiment string
}

// NewComparison draws a table against its first key, with a line for each value of its second.
func NewComparison(table *sweep.Table, traces []Trace, experiment string, style spec.Figures) (*Report, error) {
	overTime, err := overlayFigures(traces, style)
	if err != nil {
		return nil, err
	}
	page := comparisonPage{
		Table:        table,
		Brief:        table.Brief(func(sweep.Measure) bool { return true }),
		LabelColumns: len(table.Keys) + 2,
		Calibrations: CalibrationTable(traces),
		Experiment:   experiment,
	}
	if len(page.Brief.Rows) > maxTableLines {
		page.Brief.Rows = page.Brief.Rows[:maxTableLines]
		page.Omitted = append(page.Omitted, fmt.Sprintf("Only the table's first %d lines are shown.", maxTableLines))
	}

	leading, details := splitHeadlines(panelsOf(table, style), table.Headline())
	if count := len(leading) + len(details); count > maxPanels {
		leading = firstOf(leading, maxPanels)
		details = firstOf(details, maxPanels-len(leading))
		page.Omitted = append(page.Omitted, fmt.Sprintf("Only the first %d of %d plots are drawn.", maxPanels, count))
	}
	note := ""
	if slices.ContainsFunc(table.Rows, func(row sweep.Row) bool { return row.Margin != nil }) {
		note = "Error bars are 95% confidence intervals."
	}
	page.Sections = []section{
		{Title: "Results", Note: note, Class: twoColumns, Figures: panelFigures(leading)},
		{Title: "Over time", Class: oneColumn, Figures: overTime},
		{Title: "Each receiver", Class: twoColumns, Figures: panelFigures(details)},
		sweepDistributions(table, style),
	}
	page.Sections = append(page.Sections, calibrationSections(traces)...)
	return newReport("comparison.html", page, page.Sections, style), nil
}

func splitHeadlines(panels []*panel, isHeadline func(sweep.Measure) bool) (leading, details []*panel) {
	for _, p := range panels {
		// Bits stand in for packets.
		measure := p.Measure
		if measure.Metric == sweep.ThroughputBits {
			measure.Metric = sweep.Throughput
		}
		if isHeadline(measure) {
			leading = append(leading, p)
		} else {
			details = append(details, p)
		}
	}
	return leading, details
}

func panelFigures(panels []*panel) []figure {
	var figures []figure
	for _, p := range panels {
		figures = append(figures, p.figure())
	}
	return figures
}
