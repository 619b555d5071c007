// Package external is an allocator in another process. That is shown one JSON observation
// a round, and answers each with one line of JSON.
//
// The process is either a program that the run starts ([Start]), or a client that
// collects the observations from a [Mailbox].
package external

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/airloop/airloop/allocator"
)

// MaxAnswerBytes is the size of the longest answer.
const MaxAnswerBytes = 1 << 20

// noticeAfter is how long a wait without a limit lasts before the user is told of it.
const noticeAfter = 5 * time.Second

// Patience says how a run waits for each answer.
type Patience struct {
	// Timeout is the longest wait, or 0 for no limit.
	Timeout time.Duration
	// Notice, if set, is called when a wait without a limit has grown long, from another goroutine.
	Notice func()
}

// An exchange carries lines to the other process and back. Its methods may be called while ask waits.
type exchange interface {
	// ask sends an observation and returns what read makes of the answer, or else the context's error.
	ask(ctx context.Context, observation []byte, read answerReader) (allocator.Decision, error)
	// explainSilence is the error for an answer that did not come in time.
	explainSilence(timeout time.Duration) error
	// tellLast sends the observation that ends a run. It does not wait.
	tellLast(observation []byte)
	// close ends the exchange, and any wait for an answer.
	close()
}

// An answerReader turns an answer into a decision, or says what is wrong with it.
type answerReader func(line []byte) (allocator.Decision, error)

// A Policy is the other process, as the controller sees it. It serves one run.
type Policy struct {
	// run is cancelled when the run is interrupted. It is kept because Decide takes no context.
	run      context.Context
	exchange exchange
	patience Patience
	// firstNodes are the nodes as they first were, before anyone could pin a setting.
	firstNodes []allocator.Node
}

// Decide implements [allocator.Policy]. Once the run is interrupted it decides nothing, and does not
// fail, so that the run ends as interrupted.
func (p *Policy) Decide(o *allocator.Observation) (allocator.Decision, error) {
	observation, err := json.Marshal(describe(o))
	if err != nil {
		return allocator.Decision{}, err
	}
	if p.firstNodes == nil {
		p.firstNodes = o.Nodes
	}
	read := func(line []byte) (allocator.Decision, error) { return parse(line, o.Nodes, p.firstNodes) }

	ctx, endWait := p.beginWait()
	defer endWait()
	decision, err := p.exchange.ask(ctx, observation, read)
	if p.run.Err() != nil {
		return allocator.Decision{}, nil
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return allocator.Decision{}, p.exchange.explainSilence(p.patience.Timeout)
	}
	return decision, err
}

// beginWait returns the context that bounds the wait for one answer.
func (p *Policy) beginWait() (_ context.Context, end func()) {
	if p.patience.Timeout > 0 {
		return context.WithTimeout(p.run, p.patience.Timeout)
	}
	if p.patience.Notice == nil {
		return p.run, func() {}
	}
	notice := time.AfterFunc(noticeAfter, p.patience.Notice)
	return p.run, func() { notice.Stop() }
}

// Finish implements [allocator.Finisher]. It awaits no answer.
func (p *Policy) Finish(last *allocator.Observation) error {
	observation, err := json.Marshal(describe(last))
	if err != nil {
		return err
	}
	p.exchange.tellLast(observation)
	return nil
}

// Close ends a program and whatever that has started, or tells a mailbox's client that no more will come.
func (p *Policy) Close() { p.exchange.close() }
