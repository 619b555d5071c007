package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
)

const (
	firstRetry   = 50 * time.Millisecond
	longestRetry = 500 * time.Millisecond
	// waitPerNode lengthens the waits for a command that many nodes get at once. Repeats would only add to the crowd.
	waitPerNode = time.Millisecond
)

// crowding is the extra time that so many nodes need to answer together.
func crowding(nodes int) time.Duration { return time.Duration(nodes) * waitPerNode }

// A commandSender sends one node its latest command until that is answered.
type commandSender struct {
	controller *Controller
	topic      string

	pending *protocol.Command // nil once it is answered
	// publishPending publishes that command, without encoding it again.
	publishPending func()
	sentAt         time.Duration
	retry          *loop.Timer
	wait           time.Duration
	// obstacle is why the node has not joined, if it has said so.
	obstacle string
	waiters  []*waiter
}

// An answerHandler is given an answer, or else why there is none.
type answerHandler func(answer *protocol.Answer, whyNot string)

// A waiter is a person who wants to know what came of a setting.
type waiter struct {
	limit *loop.Timer
	done  answerHandler
}

func (c *Controller) newCommandSender(node string) *commandSender {
	s := &commandSender{controller: c, topic: c.prefix.Command(node)}
	s.retry = c.clock.NewTimer(s.publish)
	return s
}

// send replaces any command that is still unanswered.
func (s *commandSender) send(command protocol.Command, roundTrip time.Duration) {
	s.pending = &command
	s.publishPending = s.prepare(command)
	s.sentAt = s.controller.clock.Now()
	s.wait = max(firstRetry, roundTrip)
	s.publish()
}

// prepare encodes a command once, however often it is then published. Agents in this process share a join's flows.
func (s *commandSender) prepare(command protocol.Command) (publish func()) {
	if local, isLocal := s.controller.bus.(bus.Local); isLocal && command.Join != nil {
		shared := protocol.ShareJoin(command)
		return func() { local.PublishValue(s.topic, shared) }
	}
	encoded := protocol.Encode(&command)
	return func() { s.controller.bus.Publish(s.topic, encoded) }
}

func (s *commandSender) publish() {
	s.publishPending()
	s.retry.After(s.wait)
	s.wait = max(s.wait, min(2*s.wait, longestRetry))
}

// settle returns the command that an answer settles, or nil.
func (s *commandSender) settle(answer *protocol.Answer) *protocol.Command {
	command := s.pending
	if command == nil || answer.Seq != command.Seq {
		return nil
	}
	if command.Join != nil && answer.Busy {
		// Its run may be that of a controller that has died, which it will soon give up on.
		s.obstacle = answer.Refused
		return nil
	}
	s.abandon()
	return command
}

func (s *commandSender) abandon() {
	s.pending = nil
	s.publishPending = nil
	s.obstacle = ""
	s.retry.Stop()
}

// await calls done once: with what is passed to tellWaiters, or with no answer after a limit.
func (s *commandSender) await(limit time.Duration, done answerHandler) {
	w := &waiter{done: done}
	w.limit = s.controller.clock.NewTimer(func() {
		s.waiters = slices.DeleteFunc(s.waiters, func(other *waiter) bool { return other == w })
		whyNot := "no answer in " + limit.String()
		if s.obstacle != "" {
			whyNot += ": " + s.obstacle
		}
		done(nil, whyNot+"; it will be set if it answers later")
	})
	w.limit.After(limit)
	s.waiters = append(s.waiters, w)
}

func (s *commandSender) tellWaiters(answer *protocol.Answer, whyNot string) {
	waiters := s.waiters
	s.waiters = nil
	for _, w := range waiters {
		w.limit.Stop()
		w.done(answer, whyNot)
	}
}
