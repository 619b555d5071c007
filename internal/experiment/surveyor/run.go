package surveyor

import (
	"context"
	"errors"

	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/experiment/warning"
)

// An Outcome is what a survey's run found.
type Outcome struct {
	// Survey holds what was measured. It is nil if the run never began.
	Survey   *survey.Survey
	Warnings []warning.Warning
}

// Run makes the survey on a testbed. The run's results go to scratch, which must be an empty folder.
// A run that was cut short gives both what it measured and an error.
func (s *Surveyor) Run(
	ctx context.Context, testbed runner.Testbed, observer runner.Observer, scratch string,
) (Outcome, error) {
	run, err := runner.New(runner.Request{Experiment: s.Experiment, Testbed: testbed, Observer: observer})
	if err != nil {
		return Outcome{}, err
	}
	if err := run.Do(ctx, scratch); err != nil {
		return Outcome{}, err
	}
	if run.Folder == "" {
		return Outcome{}, run.Summary.Err()
	}
	// A survey measures whatever world it finds, and a node out of reach is one of its findings.
	outcome := Outcome{Warnings: run.Summary.WarningsExcept(runner.OtherWorld, warning.Unreached)}
	outcome.Survey, err = s.Reduce(run.Folder, run.Summary)
	if err == nil {
		outcome.Warnings = append(outcome.Warnings, s.checkPowers(outcome.Survey)...)
	}
	return outcome, errors.Join(err, run.Summary.Err())
}
