package external

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/airloop/airloop/allocator"
)

// The errors of a [Mailbox], besides those that say what is wrong with an answer.
var (
	ErrEnded    = errors.New("the run has ended")
	ErrNotAsked = errors.New("the run does not wait for that answer")
)

// A Turn is one observation for a client.
type Turn struct {
	// Number counts a run's observations from 1.
	Number      int
	Observation json.RawMessage
	// Last says that the run has ended, and takes no answer.
	Last bool
}

// A Mailbox holds a run's latest observation until a client has answered it well.
// Its methods may be called from any goroutine.
type Mailbox struct {
	mu   sync.Mutex
	turn Turn
	// awaited is nil unless the run waits for the answer to turn.
	awaited *awaitedAnswer
	closed  bool
	// changed is closed and replaced whenever Next may have something new to return.
	changed chan struct{}
}

type awaitedAnswer struct {
	read    answerReader
	decided chan allocator.Decision // has room for one
}

// NewMailbox returns the two ends of a mailbox: the client's, and the run's.
// Cancelling the context ends any wait for the client.
func NewMailbox(ctx context.Context, patience Patience) (*Mailbox, *Policy) {
	m := &Mailbox{changed: make(chan struct{})}
	return m, &Policy{run: ctx, exchange: m, patience: patience}
}

// Next waits for an observation that is unanswered or the last, and may return the same one again.
// The error is the context's, or [ErrEnded] if the run has ended without a last observation.
func (m *Mailbox) Next(ctx context.Context) (Turn, error) {
	for {
		m.mu.Lock()
		turn := m.turn
		ready := m.awaited != nil || turn.Last
		closed := m.closed
		changed := m.changed
		m.mu.Unlock()
		if ready {
			return turn, nil
		}
		if closed {
			return Turn{}, ErrEnded
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return Turn{}, ctx.Err()
		}
	}
}

// Answer hands the run the answer to an observation. The error is [ErrEnded], or matches [ErrNotAsked],
// or says what is wrong with the answer. In that case the run goes on waiting for a better one.
func (m *Mailbox) Answer(number int, answer []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return ErrEnded
	}
	if number != m.turn.Number {
		return fmt.Errorf("%w: its latest observation is number %d, not %d", ErrNotAsked, m.turn.Number, number)
	}
	if m.awaited == nil {
		return fmt.Errorf("%w: observation %d has had its answer, or its time", ErrNotAsked, number)
	}
	if len(answer) > MaxAnswerBytes {
		return fmt.Errorf("an answer has at most %d bytes, and this one has %d", MaxAnswerBytes, len(answer))
	}
	decision, err := m.awaited.read(bytes.TrimSpace(answer))
	if err != nil {
		return err
	}
	m.awaited.decided <- decision
	m.awaited = nil
	return nil
}

func (m *Mailbox) ask(ctx context.Context, observation []byte, read answerReader) (allocator.Decision, error) {
	if err := ctx.Err(); err != nil {
		return allocator.Decision{}, err
	}
	awaited := &awaitedAnswer{read: read, decided: make(chan allocator.Decision, 1)}
	if !m.post(observation, awaited) {
		return allocator.Decision{}, nil
	}
	select {
	case decision := <-awaited.decided:
		return decision, nil
	case <-ctx.Done():
		m.mu.Lock()
		defer m.mu.Unlock()
		m.awaited = nil
		return allocator.Decision{}, ctx.Err()
	}
}

// post reports false if the run has ended, which in real time does not wait for its policy.
func (m *Mailbox) post(observation []byte, awaited *awaitedAnswer) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return false
	}
	m.turn = Turn{Number: m.turn.Number + 1, Observation: observation}
	m.awaited = awaited
	m.wake()
	return true
}

func (m *Mailbox) explainSilence(timeout time.Duration) error {
	return fmt.Errorf("the client did not answer in %v: is it still running, and is allocator.timeout long enough?", timeout)
}

func (m *Mailbox) tellLast(observation []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.turn = Turn{Number: m.turn.Number + 1, Observation: observation, Last: true}
	m.end()
}

func (m *Mailbox) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.end()
}

// end releases a run that still waits, with a decision to change nothing. The caller holds the lock.
func (m *Mailbox) end() {
	if m.awaited != nil {
		m.awaited.decided <- allocator.Decision{}
		m.awaited = nil
	}
	m.closed = true
	m.wake()
}

// wake has every call of Next look again. The caller holds the lock.
func (m *Mailbox) wake() {
	close(m.changed)
	m.changed = make(chan struct{})
}
