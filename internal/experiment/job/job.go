// Package job is what the runner hands to a testbed, and the testbed to its controller.
package job

import (
	"context"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/loop"
)

// A Job is an experiment to run, and where its results go.
type Job struct {
	Experiment *spec.Experiment
	// Summary names the run and its owner. The controller fills in the rest.
	Summary *results.Summary
	// Policy takes the place of the built-in online allocators. It may be nil.
	Policy allocator.Policy
	// Record takes measurements as they come, and may not keep the slice. An error fails the run.
	// On a real clock the runner's Record and Save only queue the write, so their error is an earlier write's.
	Record func([]results.Row) error
	// Announce, if set, is given the warnings so far, just before time 0. Its error is as Record's.
	Announce func([]warning.Warning) error
	// Save adds to a file of the results. It is needed only with apps or captures.
	Save func(name string, data []byte) error
}

// A NoRoomError from a job's Save says that the data was left out, and that the run may go on.
type NoRoomError struct{ Why string }

func (e *NoRoomError) Error() string { return e.Why }

// A Launch is a job, and what a controller needs from whoever drives its clock.
type Launch struct {
	Job
	// ID is the run's name in topics and messages.
	ID string
	// Aside runs slow work without holding up the clock, and then its result on the
	// clock's goroutine. On a virtual clock it does both at once, so time waits.
	Aside func(work func() (then func()))
	// Done is called once the summary is final and the radios are restored.
	Done func()
}

// A Controller conducts runs. It and its runs must be used only from the goroutine of its clock.
type Controller interface {
	// Start begins a run, or says why its nodes cannot be had.
	Start(Launch) (Run, error)
}

// A Run is one that a controller has started.
type Run interface {
	// Interrupt ends the run early.
	Interrupt()
	// Elapsed is how far the run has got.
	Elapsed() time.Duration
	// Waiting lists the nodes that keep it from starting.
	Waiting() []string
}

// A Live run is on the real clock, and may be used from any goroutine.
type Live struct {
	// Done is closed when the job's summary is final, and may be read.
	Done <-chan struct{}

	loop *loop.Real
	run  Run
}

// StartLive begins a job at a controller whose clock is that of a real loop.
func StartLive(real *loop.Real, controller Controller, job Job) (*Live, error) {
	done := make(chan struct{})
	live := &Live{Done: done, loop: real}
	launch := Launch{
		Job:   job,
		ID:    job.Summary.Run,
		Aside: real.Aside,
		Done:  func() { close(done) },
	}
	var err error
	real.Do(func() { live.run, err = controller.Start(launch) })
	return live, err
}

// Wait returns when the job's summary is final. Cancelling the context interrupts the run.
func (l *Live) Wait(ctx context.Context) {
	stopWatching := context.AfterFunc(ctx, l.Interrupt)
	defer stopWatching()
	<-l.Done
}

// Interrupt asks the run to end early.
func (l *Live) Interrupt() { l.loop.Post(l.run.Interrupt) }

// Progress returns how far the run has got, and the nodes that keep it from starting.
func (l *Live) Progress() (elapsed time.Duration, waiting []string) {
	l.loop.Do(func() {
		elapsed = l.run.Elapsed()
		waiting = l.run.Waiting()
	})
	return elapsed, waiting
}
