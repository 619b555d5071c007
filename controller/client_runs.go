package controller

import (
	"context"
	"io"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
)

// StartRun starts the experiment whose YAML text is given, and returns the run's ID without waiting for it.
func (c *Client) StartRun(ctx context.Context, experiment []byte) (id string, err error) {
	run, err := c.api.Start(ctx, experiment)
	return run.ID, exportError(err)
}

// StopRun interrupts a run, and returns once its nodes are restored and its results are written.
func (c *Client) StopRun(ctx context.Context, id string) error {
	_, err := c.api.StopAndWait(ctx, id)
	return exportError(err)
}

// A Measurement is one row of a run's metrics.csv.
type Measurement struct {
	// Time is counted from the start of the run.
	Time time.Duration
	// Metric names what was measured and its unit, such as "throughput_pps".
	Metric string
	Node   string
	// Flow is empty unless the metric is about one flow.
	Flow string
	// Peer is empty unless the metric is about one neighbour.
	Peer  string
	Value float64
}

// FollowRun calls measured, which may be nil, with each of a run's measurements from its first, and
// returns when the run has ended. The error is nil only if the run completed.
// Cancelling the context ends the following, and the run goes on.
func (c *Client) FollowRun(ctx context.Context, id string, measured func(Measurement)) error {
	follower := api.Follower{
		Client: c.api,
		ID:     id,
		Seen:   func(api.Run) {},
		Record: func(rows []results.Row) error {
			if measured == nil {
				return nil
			}
			for _, row := range rows {
				measured(exportRow(row))
			}
			return nil
		},
	}
	summary, err := follower.Follow(ctx)
	if err != nil {
		return exportError(err)
	}
	return summary.Err()
}

func exportRow(row results.Row) Measurement {
	return Measurement{
		Time:   row.Time,
		Metric: string(row.Metric),
		Node:   row.Node,
		Flow:   row.Flow,
		Peer:   row.Peer,
		Value:  row.Value,
	}
}

// OpenResult opens one file of a run's results, such as "summary.json" or "report.html".
// The caller must close it.
func (c *Client) OpenResult(ctx context.Context, id, name string) (io.ReadCloser, error) {
	file, err := c.api.File(ctx, id, name)
	return file, exportError(err)
}
