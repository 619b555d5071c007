package testbed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/host/atomicfile"
)

// Remote is a [runner.Testbed] whose nodes belong to a controller that is reached over HTTP.
type Remote struct {
	Client api.Client
	// Accepted, if set, is given the controller's name for a run that it has taken.
	Accepted func(id string)
}

// Kind implements [runner.Testbed].
func (Remote) Kind() results.Testbed { return results.Controlled }

// Remote implements [runner.Testbed].
func (Remote) Remote() bool { return true }

// Check accepts everything, because only the controller knows what its nodes can do.
func (Remote) Check(*spec.Experiment) error { return nil }

// Start implements [runner.Testbed]. The whole run happens in the function that it returns.
func (r Remote) Start(ctx context.Context, a runner.Assignment) (wait func() error, err error) {
	return func() error {
		err := r.run(ctx, a)
		if _, goesOn := errors.AsType[*api.UnfollowedError](err); goesOn {
			return unfollowedError{err}
		}
		return err
	}, nil
}

// An unfollowedError matches [runner.ErrUnfollowed], and keeps the text of its cause.
type unfollowedError struct{ error }

func (e unfollowedError) Unwrap() []error { return []error{e.error, runner.ErrUnfollowed} }

func (r Remote) run(ctx context.Context, a runner.Assignment) error {
	// Ctrl-C must not cut the call short, or a run might start that nobody stops.
	uncancelled := context.WithoutCancel(ctx)
	latest, err := r.Client.Start(uncancelled, a.Experiment.SecretText)
	if err != nil {
		return err
	}
	if r.Accepted != nil {
		r.Accepted(latest.ID)
	}
	adoptIdentity(a, latest)
	a.Tell("the controller calls this run " + latest.ID)
	follower := api.Follower{
		Client: r.Client,
		ID:     latest.ID,
		Tell:   a.Tell,
		Owns:   true,
		Record: a.Record,
		Seen: func(run api.Run) {
			latest = run
			a.Waiting(run.Waiting)
			if a.Announce != nil {
				_ = a.Announce(run.StartingWarnings()) // A remote run's writes are not queued.
			}
			adoptIdentity(a, run)
		},
	}
	summary, err := followToEnd(ctx, &follower, a.Experiment)
	if err != nil {
		return err
	}
	*a.Summary = *summary
	if a.Folder == nil {
		return nil
	}
	for _, name := range latest.Files {
		// The files at the top of the folder are made here. The others are the apps' output and the captures.
		if !strings.Contains(name, "/") {
			continue
		}
		if err := r.fetchFile(uncancelled, latest.ID, name, a.Folder.Path); err != nil {
			a.Summary.Warn(notFetched.Of("the apps' output and the captures were not all copied: %v: get it with airloop fetch %s", err, latest.ID))
			break
		}
	}
	return nil
}

var notFetched = warning.Kind{Name: "not-fetched", Weight: warning.Grave}

// adoptIdentity gives the local copy of a run the controller's name and start for it,
// so that both make the same points in InfluxDB.
func adoptIdentity(a runner.Assignment, run api.Run) {
	s := a.Summary
	if s.Run == run.ID && s.Started.Equal(run.Started) {
		return
	}
	s.Run = run.ID
	s.Owner = run.Owner
	s.Started = run.Started
	if a.Folder != nil {
		a.Folder.WriteSummary(s) // If the disk is failing, the next rows will fail the run.
	}
}

func followToEnd(ctx context.Context, follower *api.Follower, e *spec.Experiment) (*results.Summary, error) {
	summary, err := follower.Follow(ctx)
	if err != nil {
		return nil, err
	}
	if !summary.Covers(e) {
		return nil, errors.New("the controller's summary is of another experiment")
	}
	return summary, nil
}

// Experiment returns the experiment of one of the controller's runs.
func (r Remote) Experiment(ctx context.Context, id string) (*spec.Experiment, error) {
	// With its defaults spelled out, a file is much larger than one that a user may send.
	const mostBytes = 64 << 20
	file, err := r.Client.File(ctx, id, results.ExperimentFile)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, mostBytes))
	if err != nil {
		return nil, err
	}
	return parser.ParseSaved(id, text)
}

// Watch shows an observer's Rows, Waiting, Warned and Told a run of the experiment, and returns its summary.
// Cancelling the context leaves the run going.
func (r Remote) Watch(
	ctx context.Context, id string, e *spec.Experiment, observer runner.Observer,
) (*results.Summary, error) {
	follower := api.Follower{
		Client: r.Client,
		ID:     id,
		Tell:   observer.Told,
		Record: func(rows []results.Row) error {
			observer.Rows(rows)
			return nil
		},
		Seen: func(run api.Run) {
			if len(run.Waiting) > 0 {
				observer.Waiting(run.Waiting)
			}
			if observer.Warned != nil {
				observer.Warned(run.StartingWarnings())
			}
		},
	}
	return followToEnd(ctx, &follower, e)
}

// Fetch copies a run's results to a new or empty folder, or brings an earlier copy up to date.
func (r Remote) Fetch(ctx context.Context, run api.Run, folder string) error {
	if earlier, err := results.ReadSummary(folder); err != nil || earlier.Run != run.ID {
		if err := runner.MakeEmpty(folder); err != nil {
			return err
		}
	}
	for _, name := range run.Files {
		if err := r.fetchFile(ctx, run.ID, name, folder); err != nil {
			return err
		}
	}
	return nil
}

// fetchFile replaces any earlier copy in one step.
func (r Remote) fetchFile(ctx context.Context, id, name, folder string) error {
	if !filepath.IsLocal(name) {
		return fmt.Errorf("the controller lists %q, which is outside the run's folder", name)
	}
	from, err := r.Client.File(ctx, id, name)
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
