package stepper

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/policy/external"
)

// retryPeriod is the pause before a request that got no answer is made again.
const retryPeriod = 200 * time.Millisecond

// A remoteMailbox is that of a run at a controller. Observations are numbered, so any request can be repeated.
type remoteMailbox struct {
	client api.Client
	// runEnded is closed when the run has ended, or has been given up for lost.
	runEnded <-chan struct{}
	// Once opened is closed, run may be read.
	opened chan struct{}
	run    string
}

func newRemoteMailbox(client api.Client, runEnded <-chan struct{}) *remoteMailbox {
	return &remoteMailbox{client: client, runEnded: runEnded, opened: make(chan struct{})}
}

// open takes the controller's name for the run.
func (m *remoteMailbox) open(run string) {
	m.run = run
	close(m.opened)
}

func (m *remoteMailbox) Next(ctx context.Context) (external.Turn, error) {
	select {
	case <-m.opened:
	case <-m.runEnded:
	case <-ctx.Done():
		return external.Turn{}, ctx.Err()
	}
	if m.run == "" {
		return external.Turn{}, external.ErrEnded
	}
	var turn api.Turn
	for turn.Observation == nil {
		err := m.retry(ctx, func() (err error) {
			turn, err = m.client.Observation(ctx, m.run)
			return err
		})
		if err != nil {
			return external.Turn{}, err
		}
	}
	return external.Turn(turn), nil
}

func (m *remoteMailbox) Answer(ctx context.Context, number int, answer []byte) error {
	return m.retry(ctx, func() error {
		return m.client.Answer(ctx, m.run, api.AnswerRequest{Number: number, Answer: answer})
	})
}

// retry makes a request until the controller answers it, and returns a refusal as a local mailbox would.
func (m *remoteMailbox) retry(ctx context.Context, request func() error) error {
	for {
		err := request()
		if err == nil || !api.IsOutage(err) {
			return mailboxError(err)
		}
		select {
		case <-time.After(retryPeriod):
		case <-m.runEnded:
			return external.ErrEnded
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func mailboxError(err error) error {
	refused, is := errors.AsType[*api.Error](err)
	if !is {
		return err
	}
	switch refused.Status {
	case http.StatusGone:
		return external.ErrEnded
	case http.StatusConflict:
		return external.ErrNotAsked
	}
	return err
}
