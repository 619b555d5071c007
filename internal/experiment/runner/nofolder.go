package runner

import (
	"context"

	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
)

// DoWithoutFolder is [Run.Do] for a caller that wants only the summary. It writes nothing, and finds no optimum.
// The error says why the run could not start. Whether it completed is in its summary.
func (r *Run) DoWithoutFolder(ctx context.Context) error {
	policy, err := r.startPolicy(ctx)
	if err != nil {
		return err
	}
	defer r.stopPolicy()
	awaitTestbed, err := r.request.Testbed.Start(ctx, Assignment{
		Job: job.Job{
			Experiment: r.request.Experiment,
			Summary:    r.Summary,
			Policy:     policy,
			Record:     func([]results.Row) error { return nil },
			Save:       func(string, []byte) error { return nil },
		},
		Waiting: r.reportWaiting,
		Tell:    r.tell,
	})
	if err != nil {
		return err
	}
	if err := awaitTestbed(); err != nil {
		r.Summary.Fail(err)
	}
	return nil
}
