package runner

import (
	"context"
	"errors"

	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// A Testbed is a set of nodes with a controller.
type Testbed interface {
	// Kind is what a summary calls the testbed.
	Kind() results.Testbed
	// Remote reports whether the controller is in another process. That one then
	// starts the policy, and its summary takes the place of the assignment's.
	Remote() bool
	// Check says why the testbed cannot run an experiment.
	Check(*spec.Experiment) error
	// Start takes a job, or refuses it. The function wait returns once the job's summary is final,
	// or else with the reason why the testbed gave up. Cancelling the context interrupts the job.
	Start(context.Context, Assignment) (wait func() error, err error)
}

// An Assignment is a job, and what a remote testbed needs to copy its results.
type Assignment struct {
	job.Job
	// Folder is nil if the run keeps no results here.
	Folder *results.Folder
	// Waiting takes the nodes that keep the run from starting.
	Waiting func(nodes []string)
	// Tell takes news of the controller, for the user.
	Tell func(sentence string)
}

// ErrUnfollowed matches the error of a remote testbed that has had to leave its run going.
var ErrUnfollowed = errors.New("the run is no longer followed")
