package market

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// A Tree is one node's part in the exchange along a flow's route. In each interval
// an order goes down from the source, and answers come back up from the leaves.
// A node repeats itself when the note that should have prompted it does not come.
type Tree struct {
	Rules
	Parent   int // -1 at the source
	Branches []*Branch
	// Lag is the intervals that the flow takes to answer a price, as its source has measured.
	Lag float64

	stall                      *Stall
	topic                      byte
	order                      []float64
	echo                       time.Duration
	orderedAt, toldAt, replied time.Duration
}

// Rules say what the notes hold.
type Rules struct {
	OrderSize, AnswerSize int
	// Instruct gives the order for a branch. It is asked once the node has its own.
	Instruct func(*Branch) []float64
	// Reply gives the node's answer, or nil to stay silent.
	Reply func() []float64
}

// A Branch leads to a child.
type Branch struct {
	*Hop
	// Behind are the flow's receivers that it leads to, by their index.
	Behind []int
	// Answer is the child's, or nil if it has been silent for too long.
	Answer []float64

	echo, heardAt, toldAt time.Duration
	fresh                 bool
}

// NewTree returns nil at a node that is not on the route.
func (s *Stall) NewTree(topic byte, route spec.Tree, rules Rules) *Tree {
	t := &Tree{Rules: rules, Parent: -1, Lag: leastLag, stall: s, topic: topic}
	if at := route.HopTo(s.Self); at >= 0 {
		t.Parent = route[at].From
	} else if s.Self != s.Flow.Source {
		return nil
	}
	for _, hop := range route {
		if hop.From != s.Self {
			continue
		} else if behind := s.Flow.Behind(route, hop.To); behind != nil {
			t.Branches = append(t.Branches, &Branch{Hop: s.Hop(hop.To), Behind: behind, heardAt: s.Clock.Now()})
		}
	}
	s.Listen(topic, t.read)
	return t
}

// leastLag is an interval for a price to reach the source, and one for its rate to reach the link.
const leastLag = 2

// Order is the parent's, or nil if it has been silent for too long.
func (t *Tree) Order() []float64 { return t.order }

func (t *Tree) read(from int, n Note) {
	now := t.stall.Clock.Now()
	if from == t.Parent && len(n.Values) == 1+t.OrderSize {
		t.Lag, t.order, t.echo, t.orderedAt = max(leastLag, n.Values[0]), n.Values[1:], n.Echo, now
		if t.instruct(); t.Branches == nil {
			t.reply()
		}
	}
	if at := slices.IndexFunc(t.Branches, func(b *Branch) bool { return b.To == from }); at >= 0 && len(n.Values) == t.AnswerSize {
		b := t.Branches[at]
		b.Answer, b.echo, b.heardAt, b.fresh = n.Values, n.Echo, now, true
		if t.order != nil && !slices.ContainsFunc(t.Branches, func(b *Branch) bool { return b.Answer != nil && !b.fresh }) {
			t.reply()
		}
	}
}

func (t *Tree) instruct() {
	t.toldAt = t.stall.Clock.Now()
	for _, b := range t.Branches {
		// Every frame to a radio that has gone is tried seven times, and takes others' time.
		const rarely = 500 * time.Millisecond
		if b.Port == transport.Air && t.toldAt-b.heardAt > t.stall.Patience() && t.toldAt-b.toldAt < rarely {
			continue
		}
		b.toldAt = t.toldAt
		t.stall.Tell(b.To, Note{Topic: t.topic, Echo: t.echo, Values: append([]float64{t.Lag}, t.Instruct(b)...)})
	}
}

// oldest is the time of the oldest order that the present answers are to.
func (t *Tree) oldest() time.Duration {
	echo := t.echo
	for _, b := range t.Branches {
		if b.Answer != nil {
			echo = min(echo, b.echo)
		}
	}
	return echo
}

func (t *Tree) reply() {
	t.replied = t.stall.Clock.Now()
	for _, b := range t.Branches {
		b.fresh = false
	}
	if answer := t.Reply(); answer != nil {
		t.stall.Tell(t.Parent, Note{Topic: t.topic, Echo: t.oldest(), Values: answer})
	}
}

// Expire forgets neighbours that have fallen silent. It comes first in an interval.
func (t *Tree) Expire() {
	now := t.stall.Clock.Now()
	if now-t.orderedAt > t.stall.Patience() {
		t.order = nil
	}
	for _, b := range t.Branches {
		if now-b.heardAt > t.stall.Patience() {
			b.Answer = nil
		}
	}
}

// Exchange comes last in an interval.
func (t *Tree) Exchange() {
	s := t.stall
	if t.Parent < 0 {
		// It rises at once, since a step that is too long does harm.
		const memory = 20
		t.echo = s.Elapsed()
		lag := max(leastLag, 1+float64(t.echo-t.oldest())/float64(s.Interval))
		if t.Lag += (lag - t.Lag) / memory; lag > 2*t.Lag {
			t.Lag = lag
		}
		t.instruct()
		return
	}
	overdue := s.Clock.Now() - 3*s.Interval/2
	if t.order != nil && t.toldAt < overdue {
		t.instruct()
	}
	if t.order != nil && t.replied < overdue {
		t.reply()
	}
}
