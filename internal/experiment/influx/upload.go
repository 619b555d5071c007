package influx

import (
	"context"
	"errors"
	"fmt"

	"github.com/airloop/airloop/internal/experiment/results"
)

// CheckFolder returns the summary of a results folder, if the whole folder can be uploaded.
func CheckFolder(folder string) (*results.Summary, error) {
	run, err := results.ReadSummary(folder)
	if err != nil {
		return nil, err
	}
	if run.Run == "" || run.Started.IsZero() {
		return nil, fmt.Errorf("%s: its summary lacks run or started, from which points get their tags and times", folder)
	}
	return run, results.ReadMetrics(folder, func(results.Row) {})
}

// Upload sends a whole results folder, past any queue. Points that are there already stay single.
func Upload(ctx context.Context, target Target, folder string, run *results.Summary) (tally Tally, err error) {
	w := newWriter(target)
	defer w.client.Close()
	var points []string
	flush := func() {
		if err == nil && len(points) > 0 {
			var more Tally
			more, err = w.write(ctx, points)
			tally.add(more)
		}
		points = points[:0]
	}
	unread := results.ReadMetrics(folder, func(row results.Row) {
		text := line(run, row)
		if text == "" {
			tally.add(Tally{Dropped: 1, Cause: causeUnfit})
			return
		}
		points = append(points, text)
		if len(points) == batchSize {
			flush()
		}
	})
	flush()
	return tally, errors.Join(unread, err)
}
