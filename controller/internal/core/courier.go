package core

import (
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
)

const (
	firstRetry   = 50 * time.Millisecond
	longestRetry = 500 * time.Millisecond
	// turnPerNode lengthens the waits for a command that many nodes get at once. Repeats would only add to the crowd.
	turnPerNode = time.Millisecond
)

func crowding(nodes int) time.Duration { return time.Duration(nodes) * turnPerNode }

// A courier sends one node its latest command until that is answered.
type courier struct {
	controller *Controller
	topic      string

	pending *protocol.Command
	encoded []byte
	sentAt  time.Duration
	retry   *loop.Timer
	wait    time.Duration
	excuse  string // why the node has not joined
	waiters []*waiter
}

// A waiter is a person who wants to know what came of a setting.
type waiter struct {
	limit *loop.Timer
	done  func(answer *protocol.Answer, excuse string)
}

func (c *Controller) newCourier(node string) *courier {
	k := &courier{controller: c, topic: c.prefix.Command(node)}
	k.retry = c.clock.NewTimer(k.publish)
	return k
}

func (k *courier) busy() bool { return k.pending != nil }

// dispatch replaces any command that is still unanswered.
func (k *courier) dispatch(command protocol.Command, roundTrip time.Duration) {
	k.pending, k.sentAt, k.wait = &command, k.controller.clock.Now(), max(firstRetry, roundTrip)
	k.encoded = protocol.Encode(k.pending)
	k.publish()
}

func (k *courier) publish() {
	k.controller.bus.Publish(k.topic, k.encoded)
	k.retry.After(k.wait)
	k.wait = max(k.wait, min(2*k.wait, longestRetry))
}

// match returns the command that an answer settles, or nil.
func (k *courier) match(answer *protocol.Answer) *protocol.Command {
	command := k.pending
	if command == nil || answer.Seq != command.Seq {
		return nil
	}
	if command.Join != nil && strings.HasPrefix(answer.Refused, protocol.Busy) {
		// Perhaps with a controller that has died, which it will soon give up on.
		k.excuse = answer.Refused
		return nil
	}
	k.abandon()
	return command
}

func (k *courier) abandon() {
	k.pending, k.encoded, k.excuse = nil, nil, ""
	k.retry.Stop()
}

// await calls done once: with the answer that is passed to tell, or with none.
func (k *courier) await(limit time.Duration, done func(answer *protocol.Answer, excuse string)) {
	w := &waiter{done: done}
	w.limit = k.controller.clock.NewTimer(func() {
		k.waiters = slices.DeleteFunc(k.waiters, func(other *waiter) bool { return other == w })
		done(nil, "no answer in "+limit.String()+strings.TrimSuffix(": "+k.excuse, ": ")+"; it will be set if it answers later")
	})
	w.limit.After(limit)
	k.waiters = append(k.waiters, w)
}

func (k *courier) tell(answer *protocol.Answer, excuse string) {
	waiters := k.waiters
	k.waiters = nil
	for _, w := range waiters {
		w.limit.Stop()
		w.done(answer, excuse)
	}
}
