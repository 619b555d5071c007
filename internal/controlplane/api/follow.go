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
	// longestOutage is how long the controller may be out of reach, as when it restarts.
	longestOutage = 15 * time.Second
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

	offset int64 // the bytes of metrics.csv that have been recorded
}

// Follow returns the run's summary. A run that it interrupts is still followed to its end.
func (f *Follower) Follow(ctx context.Context) (*results.Summary, error) {
	// Requests outlive the context, so that an owner can stop its run and fetch the rest.
	requests := context.WithoutCancel(ctx)
	lastReached := time.Now()
	for {
		cancelled := ctx.Err() != nil
		if cancelled && !f.Owns {
			return nil, ctx.Err()
		}
		run, err := f.poll(requests, cancelled)
		if unrecorded, ok := errors.AsType[recordError](err); ok {
			if f.Owns {
				f.Stop(requests, f.ID)
			}
			return nil, unrecorded.error
		}
		_, refused := errors.AsType[*Error](err)
		switch {
		case err == nil && run.Summary != nil:
			return run.Summary, nil
		case err == nil:
			lastReached = time.Now()
		case refused || ctx.Err() != nil || time.Since(lastReached) > longestOutage:
			return nil, err
		}
		time.Sleep(pollPeriod)
	}
}

// A recordError means that rows came and could not be recorded, so asking again would not help.
type recordError struct{ error }

// poll asks for the run's state, or stops the run, and then records all the new rows.
// The state comes first, so that no row is missed after the last.
func (f *Follower) poll(ctx context.Context, stop bool) (Run, error) {
	ask := f.Run
	if stop {
		ask = f.Stop
	}
	run, err := ask(ctx, f.ID)
	if err != nil {
		return run, err
	}
	f.Seen(run)
	if run.State == Starting {
		return run, nil
	}
	for {
		lines, err := f.Metrics(ctx, f.ID, f.offset)
		if err != nil || len(lines) == 0 {
			return run, err
		}
		if err := f.take(lines); err != nil {
			return run, recordError{err}
		}
	}
}

func (f *Follower) take(lines []byte) error {
	var rows []results.Row
	err := results.ReadRows(bytes.NewReader(lines), func(row results.Row) { rows = append(rows, row) })
	if err != nil {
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
