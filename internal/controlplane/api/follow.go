package api

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

const (
	pollPeriod = 100 * time.Millisecond
	// outage is how long the controller may be out of reach, as when it restarts.
	outage = 15 * time.Second
)

// A Follower copies a run's measurements as they are made.
type Follower struct {
	Client
	ID     string
	Record func([]results.Row) error
	// Seen is told of the run's state each time, before any rows.
	Seen func(Run)
	// Owns says that cancelling the context interrupts the run. Otherwise it only ends the following.
	Owns bool

	offset int64
}

// Follow returns the run's summary. A run that it interrupts is still followed to its end.
func (f *Follower) Follow(ctx context.Context) (*results.Summary, error) {
	calls, reached := context.WithoutCancel(ctx), time.Now()
	for ; ; time.Sleep(pollPeriod) {
		ask := f.Run
		if ctx.Err() != nil && !f.Owns {
			return nil, ctx.Err()
		} else if ctx.Err() != nil {
			ask = f.Stop
		}
		// The state comes first, so that no row is missed after the last.
		run, err := ask(calls, f.ID)
		if err == nil {
			f.Seen(run)
		}
		for more := err == nil && run.State != Starting; more; {
			var lines []byte
			lines, err = f.Metrics(calls, f.ID, f.offset)
			if more = err == nil && len(lines) > 0; more {
				if err := f.take(lines); err != nil {
					if f.Owns {
						f.Stop(calls, f.ID)
					}
					return nil, err
				}
			}
		}
		switch _, refused := errors.AsType[*Error](err); {
		case err == nil && run.Summary != nil:
			return run.Summary, nil
		case err == nil:
			reached = time.Now()
		case refused || ctx.Err() != nil || time.Since(reached) > outage:
			return nil, err
		}
	}
}

func (f *Follower) take(lines []byte) error {
	var rows []results.Row
	if err := results.ReadRows(bytes.NewReader(lines), func(row results.Row) { rows = append(rows, row) }); err != nil {
		return err
	}
	f.offset += int64(len(lines))
	return f.Record(rows)
}

// StopAndWait returns once the run's nodes are free.
func (c Client) StopAndWait(ctx context.Context, id string) (*results.Summary, error) {
	run, err := c.Stop(ctx, id)
	for err == nil && run.Summary == nil {
		time.Sleep(pollPeriod)
		run, err = c.Run(ctx, id)
	}
	return run.Summary, err
}
