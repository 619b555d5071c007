// Package runner takes one experiment from its file to its results folder. The command line,
// the controller's service, sweeps, surveys and the Go API all run experiments through it.
//
// A run goes through these steps:
//
//   - [New] checks that the testbed can run the experiment, and warns of requirements that cannot be met.
//   - [Run.Start] makes the folder, starts the policy, and hands the job to the testbed.
//   - [Run.Wait] waits for the end, adds the optimum, and writes the summary and the report.
package runner

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
)

// A Request is an experiment, and where and how to run it. Only the first two fields are required.
type Request struct {
	Experiment *spec.Experiment
	Testbed    Testbed

	// Policy takes the place of the file's allocator method.
	Policy allocator.Policy
	// Stepped says that the caller answers for the method client, at a remote controller.
	Stepped bool
	// PolicyDir is the folder in which an external allocator runs.
	PolicyDir string
	// Owner is the user for whom a controller runs the experiment.
	Owner string

	Exporter *influx.Exporter
	Observer Observer
}

// An Observer is shown a run as it goes. Any of its functions may be nil. They are
// called one at a time, and never on the goroutine of a real clock.
type Observer struct {
	// Began is given the time of the first measurement, once that is in the folder.
	Began func(time.Time)
	// Warned is given the warnings that stand when the measurement starts. It may be given the same ones again.
	Warned func([]warning.Warning)
	// Rows is given measurements once they are in the folder. It may not keep the slice.
	Rows func([]results.Row)
	// Waiting is given the nodes that keep a run on a remote testbed from starting.
	Waiting func(nodes []string)
	// Told is given news of a remote testbed's controller, such as its name for the run.
	Told func(sentence string)
}

// A Run is one execution of an experiment.
type Run struct {
	// Summary belongs to the testbed from the call of Start until Wait returns.
	Summary *results.Summary
	// Folder is the path of the results. It is empty if the run ended before it began.
	Folder string

	request       Request
	shortfalls    []warning.Warning
	folder        *results.Folder
	recorder      *recorder
	awaitTestbed  func() error
	stopPolicy    func()
	stopExporting func()
}

// New checks a request, and changes nothing on the disk or the testbed.
// The run's summary holds the warnings that can be given in advance.
func New(request Request) (*Run, error) {
	e := request.Experiment
	if err := request.Testbed.Check(e); err != nil {
		return nil, BadInput(err)
	}
	if request.Policy != nil && (e.Allocator.Method == spec.NoAllocator || e.Allocator.Placement == spec.AtNodes) {
		return nil, errors.New("a Policy needs a file whose allocator runs at the controller, to say what it may adjust")
	}
	if e.Allocator.Method == spec.Client && request.Policy == nil && !request.Stepped {
		return nil, BadInput(errNoClient)
	}
	kind := request.Testbed.Kind()
	r := &Run{
		Summary:    NewSummary(e, kind, time.Now()),
		request:    request,
		shortfalls: Shortfalls(e, kind != results.Controlled),
		stopPolicy: func() {},
	}
	r.Summary.Owner = request.Owner
	r.warnOfShortfalls()
	return r, nil
}

func (r *Run) warnOfShortfalls() {
	for _, shortfall := range r.shortfalls {
		r.Summary.Warn(shortfall)
	}
}

// Do is Start and then Wait.
func (r *Run) Do(ctx context.Context, out string) error {
	if err := r.Start(ctx, out); err != nil {
		return err
	}
	return r.Wait()
}

// Start begins the run, with its results in the folder out, or with none in a new one in ./results.
// Cancelling the context interrupts the run. Unless Start fails, Wait must be called.
func (r *Run) Start(ctx context.Context, out string) error {
	e := r.request.Experiment
	folder, err := CreateFolder(out, e, r.Summary)
	if err != nil && out != "" {
		return BadInput(err)
	}
	if err != nil {
		return err
	}
	policy, err := r.startPolicy(ctx)
	if err != nil {
		folder.Discard()
		return err
	}
	r.folder = folder
	r.recorder = newRecorder(folder, r.Summary, r.request)
	r.stopExporting = r.request.Exporter.Follow(folder.Path)
	r.awaitTestbed, err = r.request.Testbed.Start(ctx, Assignment{
		Job: job.Job{
			Experiment: e,
			Summary:    r.Summary,
			Policy:     policy,
			Record:     r.recorder.record,
			Announce:   r.recorder.announce,
			Save:       r.recorder.save,
		},
		Folder:  folder,
		Waiting: r.reportWaiting,
		Tell:    r.tell,
	})
	if err != nil {
		r.recorder.close()
		r.stopPolicy()
		folder.Discard()
		r.stopExporting()
		return err
	}
	r.Folder = folder.Path
	return nil
}

// startPolicy returns nil if the controller provides the policy itself.
func (r *Run) startPolicy(ctx context.Context) (allocator.Policy, error) {
	if r.request.Policy != nil || r.request.Testbed.Remote() {
		return r.request.Policy, nil
	}
	policy, stop, err := startPolicyOn(ctx, r.request.Testbed.Kind(), r.request.Experiment, r.request.PolicyDir)
	if err != nil {
		return nil, err
	}
	r.stopPolicy = stop
	return policy, nil
}

func (r *Run) tell(sentence string) {
	if told := r.request.Observer.Told; told != nil {
		told(sentence)
	}
}

func (r *Run) reportWaiting(nodes []string) {
	if waiting := r.request.Observer.Waiting; waiting != nil && len(nodes) > 0 {
		waiting(nodes)
	}
}

// Wait returns when the run has ended and its folder is complete. The error says only that the
// results could not be written. Whether the run itself completed is in its summary.
func (r *Run) Wait() error {
	defer r.stopExporting()
	testbedErr := r.awaitTestbed()
	writeErr := r.recorder.close()
	r.stopPolicy()

	s := r.Summary
	reached := r.recorder.reached
	switch {
	case errors.Is(testbedErr, ErrUnfollowed):
		// How the run ends is not known here, so its summary stays unfinished and is made from the rows.
		s.Status = results.Interrupted
		s.Error = testbedErr.Error()
	case testbedErr != nil:
		s.Fail(testbedErr)
		s.Elapsed = reached.Seconds()
	}
	if writeErr != nil {
		s.Fail(fmt.Errorf("record measurements: %w", writeErr))
	}
	if r.request.Testbed.Remote() {
		// The summary is the controller's, and one of release 1 does not give these warnings.
		r.warnOfShortfalls()
	}
	neverBegan := s.Status != results.Completed && s.Elapsed == 0 && reached == 0 && s.Calibration() == nil
	if neverBegan {
		r.folder.Discard()
		r.Folder = ""
		return nil
	}
	return conclude(r.folder, r.request.Experiment, s, r.recorder.collected)
}
