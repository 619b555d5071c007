package bus

import (
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

// Impaired is a [Bus] that delays and loses one client's messages, alike in both directions.
type Impaired struct {
	Inner  Bus
	Clock  *loop.Clock
	Delay  time.Duration // one way
	Loss   float64       // the probability of losing a message, one way
	Random *rand.Rand
}

func (b *Impaired) carry(deliver func()) {
	if b.Random.Float64() >= b.Loss {
		b.Clock.After(b.Delay, deliver)
	}
}

// Publish implements [Bus].
func (b *Impaired) Publish(topic string, payload []byte) {
	b.carry(func() { b.Inner.Publish(topic, payload) })
}

// Announce implements [Bus]. It is never lost, since a client repeats it until the broker has it.
func (b *Impaired) Announce(topic string, payload []byte) {
	b.Clock.After(b.Delay, func() { b.Inner.Announce(topic, payload) })
}

// Subscribe implements [Bus].
func (b *Impaired) Subscribe(filter string, handle Handler) func() {
	cancelled := false
	cancel := b.Inner.Subscribe(filter, func(topic string, payload []byte) {
		b.carry(func() {
			if !cancelled {
				handle(topic, payload)
			}
		})
	})
	return func() {
		cancelled = true
		cancel()
	}
}
