package main

import (
	"context"
	"errors"
	"net"

	"github.com/airloop/airloop/internal/api"
	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/testbed"
)

var errOtherExperiment = errors.New("the controller's summary is of another experiment")

// dialController finds the address and the token, and tries them.
func dialController(ctx context.Context, address string) (client api.Client, err error) {
	login, err := findLogin(address)
	if err == nil {
		client = api.NewClient(login)
		_, err = api.Get[api.About](ctx, client, "/controller")
	}
	return client, advise(err)
}

type remote struct{ api.Client }

func (r remote) run(ctx context.Context, job testbed.Job, folder *results.Folder, p *progress) error {
	// Not cut short by Ctrl-C, or a run might start that nobody stops.
	started, err := r.Start(context.WithoutCancel(ctx), job.Experiment.Text)
	if err != nil {
		return err
	}
	s := job.Summary
	follower := api.Follower{Client: r.Client, ID: started.ID, Owns: true, Record: job.Record, Seen: func(run api.Run) {
		if p.waiting(run.Waiting); s.Run != run.ID || !s.Started.Equal(run.Started) {
			// This copy then makes the same points in InfluxDB as the controller's.
			s.Run, s.Owner, s.Started = run.ID, run.Owner, run.Started
			folder.WriteSummary(s)
		}
	}}
	summary, err := follower.Follow(ctx)
	if _, unreachable := errors.AsType[*net.OpError](err); unreachable && p.elapsed > 0 {
		return nil // the summary stays unfinished, and is made from the rows so far
	} else if err != nil {
		return err
	}
	if !summary.Covers(job.Experiment) {
		return errOtherExperiment
	}
	*s = *summary
	return nil
}
