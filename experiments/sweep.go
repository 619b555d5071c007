package experiments

import (
	"context"
	"errors"

	"github.com/airloop/airloop/internal/experiment/batch"
	"github.com/airloop/airloop/internal/experiment/compare"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

// A Table holds the means of a sweep's runs, as its table.csv does.
type Table struct {
	Folder string
	// Keys are the keys of the file that were swept.
	Keys []string
	Rows []Row
	// Warnings are merged from the runs that this call made, with the gravest first.
	Warnings []string
}

// A Row is the mean of one figure over the repetitions at one point of a sweep.
type Row struct {
	// Values holds the point's value for each of the table's Keys.
	Values []string
	// Flow is the name of a flow or an app.
	Flow string
	// Node is a node's name, or "(worst)" for the slowest receiver of each run.
	Node string
	// Metric names the figure and its unit, as in "throughput_pps".
	Metric string
	// Runs counts the repetitions that gave the figure.
	Runs int
	Mean float64
	// Margin is half the width of the 95% confidence interval. It is nil for a single run.
	Margin *float64
}

// Sweep makes the runs of a file that has sweep or repeat. Virtual runs use every core.
// Cancelling the context interrupts the sweep, and the same call goes on from there.
// If some runs did not complete, it returns both the table of the others and an error.
func Sweep(ctx context.Context, options Options) (*Table, error) {
	if options.Policy != nil {
		return nil, errors.New("a Policy would carry its state from one run of a sweep to the next: call Run for each")
	}
	request, err := options.request()
	if err != nil {
		return nil, err
	}
	if !request.Experiment.Sweep.Many() {
		return nil, errors.New(`the file has no sweep or repeat: call Run, or add one such as "repeat=5" in Set`)
	}
	runs, err := batch.Begin(request, batch.Options{Out: options.Out, Shard: sweep.Whole})
	if err != nil {
		return nil, err
	}
	runErr := runs.Do(ctx)
	saved, err := compare.SaveSweep(runs.Folder, nil)
	if err != nil {
		return nil, errors.Join(runErr, err)
	}
	table := &Table{Folder: saved.Folder, Keys: saved.Table.Keys}
	for _, row := range saved.Table.Rows {
		table.Rows = append(table.Rows, publicRow(row))
	}
	for _, w := range runs.Warnings() {
		table.Warnings = append(table.Warnings, w.String())
	}
	return table, runErr
}

func publicRow(row sweep.Row) Row {
	return Row{
		Values: row.Values,
		Flow:   row.Flow,
		Node:   row.Node,
		Metric: row.Metric,
		Runs:   row.Runs,
		Mean:   row.Mean,
		Margin: row.Margin,
	}
}
