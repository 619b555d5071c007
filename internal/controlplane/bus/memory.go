package bus

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

// Latency is how long a message takes in memory, about as on a wired LAN.
const Latency = 500 * time.Microsecond

// Memory is a broker on a clock. All its clients share it as their [Bus].
type Memory struct {
	// Fate, if set, gives the delay of each copy of a message that a subscriber
	// gets. Tests lose, repeat and reorder messages with it.
	Fate func(topic string) []time.Duration
	// Tamper, if set, gives what is published in place of a message.
	Tamper func(topic string, payload []byte) []byte

	clock    *loop.Clock
	exact    map[string][]*subscription // by topic
	wild     []*subscription            // those whose filter has a +
	retained map[string][]byte          // by topic
}

type subscription struct {
	filter      string
	handle      Handler      // nil once cancelled
	handleValue ValueHandler // nil if it takes only bytes
}

// NewMemory returns a broker with no subscribers.
func NewMemory(clock *loop.Clock) *Memory {
	return &Memory{clock: clock, exact: map[string][]*subscription{}, retained: map[string][]byte{}}
}

// Publish implements [Bus].
func (m *Memory) Publish(topic string, payload []byte) {
	if m.Tamper != nil {
		payload = m.Tamper(topic, payload)
	}
	for s := range m.subscribersOf(topic) {
		m.deliver(s, topic, payload)
	}
}

// PublishValue implements [Local].
func (m *Memory) PublishValue(topic string, value Value) {
	if m.Tamper != nil {
		m.Publish(topic, value.Encode())
		return
	}
	var payload []byte
	for s := range m.subscribersOf(topic) {
		if s.handleValue != nil {
			m.schedule(s, topic, func() { s.handleValue(topic, value) })
			continue
		}
		if payload == nil {
			payload = value.Encode()
		}
		m.deliver(s, topic, payload)
	}
}

func (m *Memory) subscribersOf(topic string) iter.Seq[*subscription] {
	return func(yield func(*subscription) bool) {
		for _, s := range m.exact[topic] {
			if !yield(s) {
				return
			}
		}
		for _, s := range m.wild {
			if Matches(s.filter, topic) && !yield(s) {
				return
			}
		}
	}
}

// Announce implements [Bus].
func (m *Memory) Announce(topic string, payload []byte) {
	m.retained[topic] = payload
	m.Publish(topic, payload)
}

// Subscribe implements [Bus].
func (m *Memory) Subscribe(filter string, handle Handler) func() {
	return m.SubscribeToValues(filter, handle, nil)
}

// SubscribeToValues implements [Local].
func (m *Memory) SubscribeToValues(filter string, handle Handler, handleValue ValueHandler) func() {
	s := &subscription{filter: filter, handle: handle, handleValue: handleValue}
	if strings.Contains(filter, "+") {
		m.wild = append(m.wild, s)
		for _, topic := range slices.Sorted(maps.Keys(m.retained)) {
			if Matches(filter, topic) {
				m.deliver(s, topic, m.retained[topic])
			}
		}
	} else {
		m.exact[filter] = append(m.exact[filter], s)
		if payload, kept := m.retained[filter]; kept {
			m.deliver(s, filter, payload)
		}
	}
	return func() {
		s.handle = nil
		this := func(other *subscription) bool { return other == s }
		m.wild = slices.DeleteFunc(m.wild, this)
		m.exact[filter] = slices.DeleteFunc(m.exact[filter], this)
	}
}

func (m *Memory) deliver(s *subscription, topic string, payload []byte) {
	m.schedule(s, topic, func() { s.handle(topic, payload) })
}

// schedule has each copy of a message arrive, unless the subscription is cancelled first.
func (m *Memory) schedule(s *subscription, topic string, arrive func()) {
	delays := []time.Duration{Latency}
	if m.Fate != nil {
		delays = m.Fate(topic)
	}
	for _, delay := range delays {
		m.clock.Later(delay, func() {
			if s.handle != nil {
				arrive()
			}
		})
	}
}
