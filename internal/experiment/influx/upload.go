package influx

import (
	"context"
	"errors"

	"github.com/airloop/airloop/internal/experiment/results"
)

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
		if text := line(run, row); text == "" {
			tally.add(Tally{Dropped: 1, Cause: "a row of metrics.csv is not a measurement"})
		} else if points = append(points, text); len(points) == batchSize {
			flush()
		}
	})
	flush()
	return tally, errors.Join(unread, err)
}
