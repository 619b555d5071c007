package compare

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/experiment/warning"
)

var incomparable = warning.Kind{Name: "incomparable", Weight: warning.Grave}

// A comparison gathers runs or sweeps into one table, with a key that names each one's folder.
type comparison struct {
	firstPath string
	table     *sweep.Table
	traces    []report.Trace
	warnings  warning.List
	// style is that of the first folder whose file has the key figures.
	style spec.Figures
}

func sideBySide(paths []string, options Options) (*Outcome, error) {
	c := comparison{firstPath: paths[0]}
	for i, name := range shortNames(paths) {
		if err := c.add(name, paths[i]); err != nil {
			return nil, runner.BadInput(err)
		}
	}
	page, err := report.NewComparison(c.table, c.traces, "", c.style)
	if err != nil {
		return nil, runner.BadInput(err)
	}
	out := options.folderFor(c.table.Name)
	if err := runner.MakeEmpty(out); err != nil {
		return nil, err
	}
	if err := saveTable(out, c.table, page, options.Figures); err != nil {
		return nil, err
	}
	return &Outcome{
		Folder:       out,
		Table:        c.table,
		Calibrations: report.CalibrationTable(c.traces),
		Warnings:     c.warnings.Merged(),
	}, nil
}

// shortNames returns the folders' own names, or their whole paths if two names are alike.
func shortNames(paths []string) []string {
	var names []string
	for _, path := range paths {
		name := filepath.Base(path)
		if slices.Contains(names, name) {
			return paths
		}
		names = append(names, name)
	}
	return names
}

func (c *comparison) add(name, path string) error {
	folder, err := sweep.Open(path)
	if err != nil {
		return c.addRun(name, path)
	}
	if err := c.matchKeys(path, folder.Keys()); err != nil {
		return err
	}
	style, err := styleOf(folder)
	if err != nil {
		return err
	}
	c.offerStyle(style)
	folder.Each(func(p sweep.Point) {
		p.Values = insertSecond(p.Values, name)
		c.table.Add(p)
	})
	return nil
}

func (c *comparison) offerStyle(style spec.Figures) {
	if !c.style.Given() {
		c.style = style
	}
}

func (c *comparison) addRun(name, path string) error {
	e, summary, err := runner.Open(path)
	if err != nil {
		return err
	}
	if err := c.matchKeys(path, nil); err != nil {
		return err
	}
	c.offerStyle(e.Figures)
	switch {
	case summary.Status != results.Completed:
		c.warnings.Add(incomparable.Of("%s did not complete: it is %s", path, summary.Status))
	case e.HasTraffic() && summary.Elapsed <= summary.MeasureFrom:
		c.warnings.Add(incomparable.Of(
			"%s has no rates to compare: it ended at %.1f s, before measure_from", path, summary.Elapsed))
	}
	c.traces = append(c.traces, report.Trace{Name: name, Folder: path, Flows: e.Flows, Summary: summary})
	c.table.Add(sweep.Point{Values: []string{name}, Summaries: []*results.Summary{summary}})
	return nil
}

// matchKeys begins the table with the first folder's keys, and holds the other folders to those.
func (c *comparison) matchKeys(path string, sweptKeys []string) error {
	keys := insertSecond(sweptKeys, spec.ResultsKey)
	if c.table == nil {
		c.table = sweep.NewTable("comparison", keys)
	}
	if !slices.Equal(keys, c.table.Keys) {
		return fmt.Errorf("%s and %s are not swept over the same keys, so they have no points to compare", c.firstPath, path)
	}
	return nil
}

// insertSecond puts the folder's key or value in second place, because a plot has a line for each value there.
func insertSecond(list []string, item string) []string {
	return slices.Insert(list, min(1, len(list)), item)
}
