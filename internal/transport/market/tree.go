package market

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

const (
	// minLag is an interval for a price to reach the source, and one for its rate to reach the link.
	minLag = 2
	// lagMemory is the intervals over which the source averages the lag.
	lagMemory = 20
	// silentRadioGap is the time between control packets to a radio that has gone. Each
	// is tried seven times, and takes others' airtime.
	silentRadioGap = 500 * time.Millisecond
)

// A Tree is one node's part in the signalling along a flow's route. In each interval
// a request goes down from the source, and feedback comes back up from the leaves.
// A node repeats itself when the packet that should have prompted it does not come.
//
// On the way down, the source's measure of the lag goes before the request's values.
type Tree struct {
	Parent   int // -1 at the source
	Branches []*Branch
	// Lag is the intervals that the flow takes to answer a price, as its source has measured.
	Lag float64

	endpoint   *Endpoint
	packetType PacketType
	messages   TreeMessages

	request []float64     // the parent's
	echo    time.Duration // when the source sent that request

	requestHeardAt time.Duration
	requestsSentAt time.Duration
	feedbackSentAt time.Duration
}

// TreeMessages say what a transport's requests and feedback hold.
type TreeMessages struct {
	// RequestSize and FeedbackSize are numbers of values.
	RequestSize  int
	FeedbackSize int
	// Request gives the request for a branch. It is called only at the source, or once the node has its parent's.
	Request func(*Branch) []float64
	// Feedback gives the node's feedback to its parent, or nil to stay silent.
	Feedback func() []float64
}

// A Branch leads to a child.
type Branch struct {
	*Hop
	// Behind are the flow's receivers that it leads to, by their index.
	Behind []int
	// Feedback is the child's, or nil if it has been silent for too long.
	Feedback []float64

	echo            time.Duration // when the source sent the request that the feedback answers
	feedbackHeardAt time.Duration
	requestSentAt   time.Duration
	fresh           bool // the feedback has not yet been passed on
}

// NewTree returns nil at a node that is not on the route.
func (e *Endpoint) NewTree(packetType PacketType, route spec.Tree, messages TreeMessages) *Tree {
	t := &Tree{Parent: -1, Lag: minLag, endpoint: e, packetType: packetType, messages: messages}
	if at := route.HopTo(e.Self); at >= 0 {
		t.Parent = route[at].From
	} else if e.Self != e.Flow.Source {
		return nil
	}
	for _, hop := range route {
		if hop.From != e.Self {
			continue
		}
		if behind := e.Flow.Behind(route, hop.To); behind != nil {
			t.Branches = append(t.Branches, &Branch{Hop: e.Hop(hop.To), Behind: behind, feedbackHeardAt: t.now()})
		}
	}
	e.Handle(packetType, t.receive)
	return t
}

// Request is the parent's, or nil if it has been silent for too long.
func (t *Tree) Request() []float64 { return t.request }

// Expire forgets neighbours that have fallen silent. It comes first in an interval.
func (t *Tree) Expire() {
	if t.timedOut(t.requestHeardAt) {
		t.request = nil
	}
	for _, b := range t.Branches {
		if t.timedOut(b.feedbackHeardAt) {
			b.Feedback = nil
		}
	}
}

// Exchange comes last in an interval. The source sends its requests, and any other node repeats what is overdue.
func (t *Tree) Exchange() {
	if t.Parent < 0 {
		t.echo = t.endpoint.Elapsed()
		t.measureLag()
		t.sendRequests()
		return
	}
	if t.request == nil {
		return
	}
	// Among radios that take turns, a request comes once in each cycle.
	_, cycle := t.endpoint.AirShare(t.endpoint.Index, protocol.Everyone)
	overdue := t.now() - overdueAfter(max(t.endpoint.Interval, cycle))
	if t.requestsSentAt < overdue {
		t.sendRequests()
	}
	if t.feedbackSentAt < overdue {
		t.sendFeedback()
	}
}

// overdueAfter is how long a node waits for what should come once in each interval.
func overdueAfter(interval time.Duration) time.Duration { return 3 * interval / 2 }

func (t *Tree) now() time.Duration { return t.endpoint.Clock.Now() }

func (t *Tree) timedOut(heardAt time.Duration) bool {
	return t.now()-heardAt > t.endpoint.NeighbourTimeout()
}

// measureLag follows a large rise at once, since price steps that are too long for the lag do harm.
func (t *Tree) measureLag() {
	roundTrip := t.echo - t.oldestEcho()
	lag := max(minLag, 1+float64(roundTrip)/float64(t.endpoint.Interval))
	t.Lag += (lag - t.Lag) / lagMemory
	if lag > 2*t.Lag {
		t.Lag = lag
	}
}

// oldestEcho is the time of the oldest request that the branches' present feedback answers.
func (t *Tree) oldestEcho() time.Duration {
	echo := t.echo
	for _, b := range t.Branches {
		if b.Feedback != nil {
			echo = min(echo, b.echo)
		}
	}
	return echo
}

func (t *Tree) receive(from int, p ControlPacket) {
	if from == t.Parent && len(p.Values) == 1+t.messages.RequestSize {
		t.receiveRequest(p)
	}
	at := slices.IndexFunc(t.Branches, func(b *Branch) bool { return b.To == from })
	if at >= 0 && len(p.Values) == t.messages.FeedbackSize {
		t.receiveFeedback(t.Branches[at], p)
	}
}

func (t *Tree) receiveRequest(p ControlPacket) {
	t.Lag = max(minLag, p.Values[0])
	t.request = p.Values[1:]
	t.echo = p.Echo
	t.requestHeardAt = t.now()
	t.sendRequests()
	if t.Branches == nil {
		t.sendFeedback()
	}
}

// receiveFeedback passes feedback on once every child that is still there has given its own.
func (t *Tree) receiveFeedback(b *Branch, p ControlPacket) {
	b.Feedback = p.Values
	b.echo = p.Echo
	b.feedbackHeardAt = t.now()
	b.fresh = true
	awaited := func(other *Branch) bool { return other.Feedback != nil && !other.fresh }
	if t.request != nil && !slices.ContainsFunc(t.Branches, awaited) {
		t.sendFeedback()
	}
}

func (t *Tree) sendRequests() {
	now := t.now()
	t.requestsSentAt = now
	for _, b := range t.Branches {
		silentRadio := b.Port == transport.Air && t.timedOut(b.feedbackHeardAt)
		if silentRadio && now-b.requestSentAt < silentRadioGap {
			continue
		}
		b.requestSentAt = now
		values := append([]float64{t.Lag}, t.messages.Request(b)...)
		t.endpoint.SendToNeighbour(b.To, ControlPacket{Type: t.packetType, Echo: t.echo, Values: values})
	}
}

func (t *Tree) sendFeedback() {
	t.feedbackSentAt = t.now()
	for _, b := range t.Branches {
		b.fresh = false
	}
	if values := t.messages.Feedback(); values != nil {
		feedback := ControlPacket{Type: t.packetType, Echo: t.oldestEcho(), Values: values, isFeedback: true}
		t.endpoint.SendToNeighbour(t.Parent, feedback)
	}
}
