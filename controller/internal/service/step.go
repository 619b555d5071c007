package service

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/external"
)

// mailboxKept is how long a client has to collect the last observation of a run that has ended.
const mailboxKept = 10 * time.Minute

// A steppedRun is one whose allocator is a client of the API.
type steppedRun struct {
	owner   string
	mailbox *external.Mailbox
	policy  *external.Policy
}

// newSteppedRun gives the request a policy that waits for its owner. It returns nil for any other method than client.
func newSteppedRun(ctx context.Context, request *runner.Request) *steppedRun {
	if request.Experiment.Allocator.Method != spec.Client {
		return nil
	}
	patience := runner.Patience(request.Experiment, request.Testbed.Kind())
	mailbox, policy := external.NewMailbox(ctx, patience)
	request.Policy = policy
	return &steppedRun{owner: request.Owner, mailbox: mailbox, policy: policy}
}

// endStepping tells a run's client that it has ended, and forgets the mailbox a while later.
func (s *Service) endStepping(id string, run *steppedRun) {
	run.policy.Close()
	time.AfterFunc(mailboxKept, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.stepped, id)
	})
}

// mailboxOf refuses anyone but the run's owner. Not even an administrator may decide in another's name.
func (s *Service) mailboxOf(c *call) (*external.Mailbox, error) {
	id := c.PathValue("id")
	s.mu.Lock()
	stepped := s.stepped[id]
	s.mu.Unlock()
	if stepped == nil {
		return nil, s.explainNoMailbox(id)
	}
	if stepped.owner != c.who.Name {
		return nil, refusal(http.StatusForbidden, fmt.Errorf("the run is %s's: only they may step it", stepped.owner))
	}
	return stepped.mailbox, nil
}

func (s *Service) explainNoMailbox(id string) error {
	run, err := s.describeRun(id)
	if err != nil {
		return err
	}
	if run.Active() {
		return bad(errors.New("the run decides for itself: only one with allocator.method client is stepped"))
	}
	return refusal(http.StatusGone, external.ErrEnded)
}

func (s *Service) getObservation(c *call) (api.Turn, error) {
	mailbox, err := s.mailboxOf(c)
	if err != nil {
		return api.Turn{}, err
	}
	ctx, cancel := context.WithTimeout(c.Context(), api.LongPoll)
	defer cancel()
	turn, err := mailbox.Next(ctx)
	if errors.Is(err, external.ErrEnded) {
		return api.Turn{}, refusal(http.StatusGone, err)
	}
	// Any other error is the end of the wait, and then the turn is empty.
	return api.Turn(turn), nil
}

func (s *Service) postAnswer(c *call, request api.AnswerRequest) (api.Answered, error) {
	mailbox, err := s.mailboxOf(c)
	if err != nil {
		return api.Answered{}, err
	}
	err = mailbox.Answer(request.Number, request.Answer)
	switch {
	case errors.Is(err, external.ErrEnded):
		return api.Answered{}, refusal(http.StatusGone, err)
	case errors.Is(err, external.ErrNotAsked):
		return api.Answered{}, refusal(http.StatusConflict, err)
	}
	return api.Answered{Number: request.Number}, bad(err)
}
