// Package stepper lets another process step through runs of one experiment, a round at a time.
// The two talk in lines of JSON, which docs/own-allocator.md describes. Each run is an episode.
package stepper

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/testbed"
)

// Overrides turn any file's allocator into the method client. They follow the user's own.
func Overrides() []string {
	return []string{"allocator.method=" + string(spec.Client), "allocator.placement="}
}

// Config says what to step through, and where.
type Config struct {
	// Experiment has been read with [Overrides].
	Experiment *spec.Experiment
	Testbed    runner.Testbed
	// Out, if set, is a new or empty folder, which gets a results folder for each episode.
	Out string
	// Observer is shown every episode.
	Observer runner.Observer
}

// A Stepper serves one client.
type Stepper struct {
	config Config
	// notice is shared by the episodes, so that the user is told only once of a wait without a limit.
	notice func()
	// lease is nil unless the nodes are a controller's.
	lease *lease
	// episode is nil unless one waits for an answer.
	episode  *episode
	episodes int
}

// New checks that the testbed can step through the experiment.
func New(config Config) (*Stepper, error) {
	e := config.Experiment
	if e.Sweep.Many() {
		return nil, runner.BadInput(errors.New(
			"a file with sweep or repeat is many experiments: remove those keys, and give each episode its seed"))
	}
	if err := config.Testbed.Check(e); err != nil {
		return nil, runner.BadInput(err)
	}
	if config.Out != "" {
		if err := runner.MakeEmpty(config.Out); err != nil {
			return nil, err
		}
	}
	s := &Stepper{config: config, notice: runner.Patience(e, config.Testbed.Kind()).Notice}
	if remote, is := config.Testbed.(testbed.Remote); is {
		s.lease = &lease{client: remote.Client, hosts: e.Hosts()}
	}
	return s, nil
}

// Serve writes the experiment's description, and then one reply to each request. It returns at the end of the
// input, or when the context is cancelled. By then any episode has ended, and the radios are restored.
func (s *Stepper) Serve(ctx context.Context, in io.Reader, out io.Writer) (err error) {
	defer func() { err = errors.Join(err, s.close(ctx)) }()
	if err := write(out, greeting{Version: version, Description: describe(s.config.Experiment)}); err != nil {
		return err
	}
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	lines := readLines(reading, in)
	for {
		select {
		case <-ctx.Done():
			return nil
		case line, open := <-lines:
			if !open {
				return nil
			}
			if err := write(out, s.replyTo(ctx, line)); err != nil {
				return err
			}
		}
	}
}

func (s *Stepper) replyTo(ctx context.Context, line inputLine) reply {
	if line.err != nil {
		return failure(line.err)
	}
	request, err := parseRequest(line.text)
	if err != nil {
		return failure(err)
	}
	if request.Reset != nil {
		err = s.reset(ctx, request.Reset.Seed)
	} else {
		err = s.answer(ctx, request.Answer)
	}
	if err != nil {
		return failure(err)
	}
	return s.advance(ctx)
}

// reset starts an episode, with the file's seed if none is given.
func (s *Stepper) reset(ctx context.Context, seed *uint64) error {
	s.endEpisode()
	var overrides []string
	if seed != nil {
		overrides = append(overrides, fmt.Sprintf("seed=%d", *seed))
	}
	// The file is read again, because a random layout follows the seed.
	e, err := s.config.Experiment.With(overrides...)
	if err != nil {
		return err
	}
	if s.lease != nil {
		if err := s.lease.take(ctx); err != nil {
			return err
		}
	}
	s.episodes++
	s.episode, err = s.startEpisode(ctx, e)
	return err
}

// episodeFolder is where the latest episode's results go, or empty if none are kept.
func (s *Stepper) episodeFolder() string {
	if s.config.Out == "" {
		return ""
	}
	return filepath.Join(s.config.Out, fmt.Sprintf("episode-%04d", s.episodes))
}

func (s *Stepper) answer(ctx context.Context, answer []byte) error {
	if s.episode == nil {
		return errors.New(`no episode is in progress: start one with {"reset": {}}`)
	}
	return s.episode.answer(ctx, answer)
}

// advance waits for the episode's next observation, or for its end.
func (s *Stepper) advance(ctx context.Context) reply {
	next := s.episode.next(ctx)
	if next.Observation == nil {
		s.endEpisode()
	}
	if s.lease != nil {
		s.lease.renewIfDue(ctx)
	}
	return next
}

func (s *Stepper) endEpisode() {
	if s.episode != nil {
		s.episode.stop()
		s.episode = nil
	}
}

func (s *Stepper) close(ctx context.Context) error {
	s.endEpisode()
	if s.lease == nil {
		return nil
	}
	return s.lease.release(context.WithoutCancel(ctx))
}
