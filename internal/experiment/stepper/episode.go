package stepper

import (
	"context"
	"errors"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/external"
	"github.com/airloop/airloop/internal/testbed"
)

// A mailbox is the client's end of an [external.Mailbox], in this process or at a controller.
type mailbox interface {
	Next(ctx context.Context) (external.Turn, error)
	Answer(ctx context.Context, number int, answer []byte) error
}

type localMailbox struct{ *external.Mailbox }

func (m localMailbox) Answer(_ context.Context, number int, answer []byte) error {
	return m.Mailbox.Answer(number, answer)
}

// An episode is one run, which goes on in a goroutine of its own.
type episode struct {
	mailbox   mailbox
	interrupt context.CancelFunc
	// shown is the number of the observation that the client has.
	shown int

	// Once done is closed, run and runErr may be read.
	done   chan struct{}
	run    *runner.Run
	runErr error
}

func (s *Stepper) startEpisode(ctx context.Context, e *spec.Experiment) (*episode, error) {
	// Only stop interrupts the run. After a hang-up, the caller's context would leave a remote one going.
	running, interrupt := context.WithCancel(context.WithoutCancel(ctx))
	ep := &episode{interrupt: interrupt, done: make(chan struct{})}
	request := runner.Request{Experiment: e, Testbed: s.config.Testbed, Observer: s.config.Observer}
	closeMailbox := s.attachMailbox(running, ep, &request)

	var err error
	if ep.run, err = runner.New(request); err != nil {
		interrupt()
		return nil, err
	}
	if warned := s.config.Observer.Warned; warned != nil {
		warned(ep.run.Summary.WarningsExcept())
	}
	folder := s.episodeFolder()
	go func() {
		defer close(ep.done)
		defer closeMailbox()
		if folder == "" {
			ep.runErr = ep.run.DoWithoutFolder(running)
		} else {
			ep.runErr = ep.run.Do(running, folder)
		}
	}()
	return ep, nil
}

// attachMailbox joins the episode to the run that the request will make. Call close when that has ended.
func (s *Stepper) attachMailbox(running context.Context, ep *episode, request *runner.Request) (close func()) {
	if remote, is := request.Testbed.(testbed.Remote); is {
		box := newRemoteMailbox(remote.Client, ep.done)
		remote.Accepted = box.open
		request.Testbed = remote
		request.Stepped = true
		ep.mailbox = box
		return func() {}
	}
	patience := runner.Patience(request.Experiment, request.Testbed.Kind())
	patience.Notice = s.notice
	box, policy := external.NewMailbox(running, patience)
	request.Policy = policy
	ep.mailbox = localMailbox{box}
	return policy.Close
}

// answer fails if the client should try again. In real time an answer can also come too late,
// and then the next reply tells how the run ended.
func (ep *episode) answer(ctx context.Context, answer []byte) error {
	err := ep.mailbox.Answer(ctx, ep.shown, answer)
	if errors.Is(err, external.ErrEnded) || errors.Is(err, external.ErrNotAsked) {
		return nil
	}
	return err
}

// next waits for an observation. Any other reply means that the episode is over.
func (ep *episode) next(ctx context.Context) reply {
	turn, err := ep.mailbox.Next(ctx)
	if err == nil && !turn.Last {
		ep.shown = turn.Number
		return reply{Observation: turn.Observation}
	}
	if ctx.Err() != nil {
		return failure(errInterrupted)
	}
	if err != nil && !errors.Is(err, external.ErrEnded) {
		return failure(err)
	}
	select {
	case <-ep.done:
		return ep.outcome(turn)
	case <-ctx.Done():
		return failure(errInterrupted)
	}
}

var errInterrupted = errors.New("the run was interrupted")

func (ep *episode) outcome(last external.Turn) reply {
	if ep.runErr != nil {
		return failure(ep.runErr)
	}
	summary := ep.run.Summary
	if summary.Status == results.Interrupted && summary.Error == "" {
		return failure(errInterrupted)
	}
	if err := summary.Err(); err != nil {
		return failure(err)
	}
	return reply{End: &ending{Observation: last.Observation, Summary: summary, Folder: ep.run.Folder}}
}

// stop returns when the run has ended, and its radios are restored.
func (ep *episode) stop() {
	ep.interrupt()
	<-ep.done
}
