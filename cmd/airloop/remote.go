package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/atomicfile"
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

func unreachable(err error) bool {
	_, is := errors.AsType[*net.OpError](err)
	return is
}

func runRemotely(ctx context.Context, client api.Client, j job.Job, folder *results.Folder, w watcher) error {
	// Not cut short by Ctrl-C, or a run might start that nobody stops.
	calls := context.WithoutCancel(ctx)
	last, err := client.Start(calls, j.Experiment.Text)
	if err != nil {
		return err
	}
	s := j.Summary
	follower := api.Follower{Client: client, ID: last.ID, Owns: true, Record: j.Record, Seen: func(run api.Run) {
		last = run
		if w.waiting(run.Waiting); s.Run != run.ID || !s.Started.Equal(run.Started) {
			// This copy then makes the same points in InfluxDB as the controller's.
			s.Run, s.Owner, s.Started = run.ID, run.Owner, run.Started
			folder.WriteSummary(s)
		}
	}}
	summary, err := follower.Follow(ctx)
	if err != nil {
		return err
	} else if !summary.Covers(j.Experiment) {
		return errOtherExperiment
	}
	*s = *summary
	for _, name := range last.Files {
		if strings.Contains(name, "/") && err == nil {
			err = fetchFile(calls, client, last.ID, name, folder.Path)
		}
	}
	return err
}

// fetchFile replaces any earlier copy in one step.
func fetchFile(ctx context.Context, client api.Client, id, name, folder string) error {
	if !filepath.IsLocal(name) {
		return fmt.Errorf("the controller lists %q, which is outside the run's folder", name)
	}
	from, err := client.File(ctx, id, name)
	if err != nil {
		return err
	}
	defer from.Close()
	path := filepath.Join(folder, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return atomicfile.Copy(path, from, 0o666)
}
