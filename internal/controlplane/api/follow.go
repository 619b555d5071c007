package api

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/process"
)

const (
	pollPeriod  = 100 * time.Millisecond
	retryPeriod = 500 * time.Millisecond
	// A controller that is out of reach is tried until a little after its run should have ended, within these bounds.
	shortestPatience = 45 * time.Second
	longestPatience  = 10 * time.Minute
	// briefOutage is not worth telling of.
	briefOutage = 3 * time.Second
)

// A Follower copies a run's measurements as they are made.
type Follower struct {
	Client
	ID     string
	Record func([]results.Row) error
	// Seen is told of the run's state each time, before any rows.
	Seen func(Run)
	// Owns says that cancelling the context interrupts the run, unless the cause is a hang-up.
	// Otherwise it only ends the following.
	Owns bool
	// Tell, if set, is given a sentence when contact is lost, and when it is back.
	Tell func(string)

	offset int64 // the bytes of metrics.csv that have been recorded
}

// An UnfollowedError says that a run may well be going on, and that nobody follows it now.
type UnfollowedError struct {
	ID, URL string
	Cause   error
}

func (e *UnfollowedError) Unwrap() error { return e.Cause }

func (e *UnfollowedError) Error() string {
	return fmt.Sprintf("%v\nrun %s may be going on, or may have completed: watch it with airloop follow %[2]s --controller %s, "+
		"and get its results with airloop fetch; airloop stop ends it", e.Cause, e.ID, e.URL)
}

// Follow returns the run's summary. A run that it interrupts is still followed to its end.
// If it has to leave a run going, the error is an [*UnfollowedError].
func (f *Follower) Follow(ctx context.Context) (*results.Summary, error) {
	// Requests outlive the context, so that an owner can stop its run and fetch the rest.
	requests := context.WithoutCancel(ctx)
	contact := contact{tell: f.Tell, reachedAt: time.Now()}
	for {
		cancelled := ctx.Err() != nil
		if cancelled && !f.Owns {
			return nil, ctx.Err()
		}
		if cause := context.Cause(ctx); errors.Is(cause, process.ErrHungUp) {
			return nil, f.unfollowed(cause)
		}
		run, err := f.poll(requests, cancelled)
		if unrecorded, ok := errors.AsType[recordError](err); ok {
			if f.Owns {
				f.Stop(requests, f.ID)
			}
			return nil, unrecorded.error
		}
		switch {
		case err == nil:
			contact.reached(run)
			if run.Summary != nil {
				return run.Summary, nil
			}
			time.Sleep(pollPeriod)
		case !IsOutage(err):
			return nil, f.unfollowed(err)
		case cancelled || !contact.mayReturn():
			return nil, f.unfollowed(fmt.Errorf("lost contact: %w", err))
		default:
			time.Sleep(retryPeriod)
		}
	}
}

func (f *Follower) unfollowed(cause error) error {
	if refused, is := errors.AsType[*Error](cause); is && refused.Status == http.StatusNotFound {
		return cause
	}
	return &UnfollowedError{ID: f.ID, URL: f.URL, Cause: cause}
}

// IsOutage reports whether a request may succeed if it is made again: no answer came, or only that of a proxy.
func IsOutage(err error) bool {
	refused, answered := errors.AsType[*Error](err)
	if !answered {
		return true
	}
	return slices.Contains([]int{http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout}, refused.Status)
}

// contact is when a controller last answered, and for how long it is worth trying.
type contact struct {
	tell      func(string)
	reachedAt time.Time
	runLeft   time.Duration // at that time
	toldLost  bool
}

func (c *contact) reached(run Run) {
	if c.toldLost {
		c.tell("the controller answers again")
	}
	c.toldLost = false
	c.reachedAt = time.Now()
	c.runLeft = time.Duration((run.Duration - run.Elapsed) * float64(time.Second))
}

// mayReturn reports whether to try again.
func (c *contact) mayReturn() bool {
	patience := min(c.runLeft+shortestPatience, longestPatience)
	away := time.Since(c.reachedAt)
	if c.tell != nil && !c.toldLost && away > briefOutage {
		c.toldLost = true
		c.tell(fmt.Sprintf("the controller does not answer; trying again for up to %v", (patience - away).Round(time.Second)))
	}
	return away < patience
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
