// Package coded is multicast by random linear network coding (Su 2). The source keeps
// a window of generations open, and relays recode what they have heard: all of them all
// the time if the flow is flooded, or those that the controller has given a turn if it
// is planned. Nodes say over the control plane what they still lack, since a word on
// the air might never arrive, and would take air from the data.
package coded

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/window"
)

// A body is a [window.Header] and then a packet of package rnc. One of all zeros is a probe.
const headerSize = window.HeaderSize

type (
	generations = window.Window[progress]
	generation  = window.Generation[progress]
)

// progress is how far one generation has got.
type progress struct {
	wanted       int     // the most packets that any receiver still lacks
	sent         int     // by this node
	repair       float64 // packets owed beyond the node's share
	lastSent     time.Duration
	repairs      int
	cut          time.Duration // when the source opened it
	progressedAt time.Duration // when it last made or was given progress
}

// A picker decides which generation a node's next frame is for.
type picker interface {
	// due returns one that the node owes frames, and spare one to send when the source has no new one either.
	due(now time.Duration) *generation
	spare() *generation
	spend(g *generation, now time.Duration)
	// progressed says that this node or a receiver has gained rank.
	progressed(*generation)
	// learn takes a generation that no receiver wants any more, and the run's time by which that was so.
	learn(g *generation, finished time.Duration)
	// inFlight is how long a generation may be open without counting against the window.
	inFlight() time.Duration
}

type endpoint struct {
	*transport.Place
	options  *Options
	window   generations
	pacer    *transport.Pacer
	picker   picker
	creditor *creditor // the picker of a planned flow, or nil
	audience audience
	reporter *reporter
	source   *window.Cutter[progress] // nil elsewhere
	receiver *receiver                // nil elsewhere
	// transit is how long statuses take to come: a maximum that slowly falls.
	transit time.Duration

	alarm, restTimer *loop.Timer
}

func open(place *transport.Place) transport.Endpoint {
	flow := place.Flow
	options := OptionsOf(flow)
	wake := func() { place.Wake(transport.Air) }
	e := &endpoint{
		Place:     place,
		window:    window.New[progress](flow, options.widest()),
		options:   options,
		pacer:     transport.NewPacer(place.Clock, options.SendRate, wake),
		audience:  newAudience(flow, place.Clock.Now()),
		alarm:     place.Clock.NewTimer(wake),
		restTimer: place.Clock.NewTimer(wake),
	}
	e.reporter = newReporter(e)
	e.picker = &share{endpoint: e, perRank: 1}
	if options.Forwarding == Planned {
		e.creditor = &creditor{endpoint: e}
		e.picker = e.creditor
	}
	if place.Sources != nil {
		e.source = window.NewCutter(&e.window, place, e.alarm)
	}
	if place.Sink != nil {
		e.receiver = newReceiver(e)
	}
	return e
}

// Follow implements [transport.Follower].
func (e *endpoint) Follow(timetable *protocol.Timetable) {
	if e.creditor == nil {
		return // a flood keeps to no turns
	}
	e.creditor.follow(timetable)
	e.refreshAll()
	e.reporter.changed() // a new sender knows nothing yet
}

// sends reports whether the node has a turn in a planned flow.
func (e *endpoint) sends() bool { return e.creditor != nil && e.creditor.turn != nil }

// feedbackDelay is how long it may take to learn what a frame has done.
func (e *endpoint) feedbackDelay() time.Duration { return e.transit + 3*e.reporter.period/2 }

func (e *endpoint) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	if port != transport.Air || !MayRelay(e.Flow, e.Self) || !e.pacer.Ready() {
		return transport.Frame{}, false
	}
	now := e.Clock.Now()
	e.retire(now)
	g := e.picker.due(now)
	if g == nil && e.source != nil {
		g = e.cut(now)
	}
	if g == nil {
		g = e.picker.spare()
	}
	length := headerSize + e.Flow.CarriedSize()
	switch {
	case g != nil:
		length += g.Size
		e.window.PutHeader(body, g)
		g.Combine(e.Random, body[headerSize:length])
		e.picker.spend(g, now)
	case e.Probing():
		// As long as a real packet, so that it meets the same fate.
		length += e.options.Generation
		clear(body[:length])
	default:
		return transport.Frame{}, false
	}
	e.pacer.Spend()
	return transport.Frame{Length: length, Payload: e.Flow.PacketSize, To: protocol.Everyone}, true
}

// cut starts a generation at the source, if the window has room and payloads are ready.
func (e *endpoint) cut(now time.Duration) *generation {
	if !e.room(now) {
		return nil
	}
	size := e.source.Ready()
	if size == 0 {
		return nil
	}
	if e.source.Next == e.window.Oldest {
		e.audience.expect(now)
	}
	g := e.source.Cut(size)
	g.Notes.progressedAt = now
	g.Notes.cut = now
	e.refresh(g)
	return g
}

// room reports whether the source may open another generation. Those whose
// acknowledgements cannot have come yet do not count against the flow's window.
func (e *endpoint) room(now time.Duration) bool {
	last := e.window.Find(e.window.Oldest + uint64(e.options.Window) - 1)
	return e.source.Room() && (last == nil || now-last.Notes.cut < e.picker.inFlight())
}

func (e *endpoint) Receive(_ int, body []byte) bool {
	h, sound := e.window.ParseHeader(body, headerSize)
	probe := h == (window.Header{}) && len(body) == e.Flow.BodySize()
	if !sound && !probe {
		e.Malformed()
	}
	silent := e.creditor != nil && !e.sends() || !MayRelay(e.Flow, e.Self)
	if !sound || e.source != nil || silent && e.receiver == nil {
		return false
	}
	e.advance(h.Oldest)
	if h.Generation < e.window.Oldest {
		return false
	}
	g := e.window.Find(h.Generation)
	if g == nil {
		g = e.window.Start(h.Generation, h.Size)
		g.Notes.progressedAt = e.Clock.Now()
		e.refresh(g)
	}
	if g.Size != h.Size || g.Notes.wanted == 0 && e.receiver == nil || !g.Add(body[headerSize:]) {
		return false
	}
	e.picker.progressed(g)
	if e.receiver != nil {
		e.receiver.gained(g)
	}
	if e.receiver != nil || e.sends() {
		e.reporter.gained(g)
	}
	e.Offered()
	return true
}

func (e *endpoint) Signalled(from int, body []byte) {
	var s status
	if e.Drops.Unmarshal(body, &s) != nil {
		e.Malformed()
		return
	}
	e.timeTransit(e.Elapsed() - s.At)
	e.takeStatus(from, s)
}

func (e *endpoint) timeTransit(took time.Duration) {
	// A status that was held up for longer says nothing about the next.
	const longest, fall = 2 * time.Second, 16
	e.transit = max(min(took, longest), e.transit-e.transit/fall)
}

// takeStatus takes any node's, this one's own included.
func (e *endpoint) takeStatus(from int, s status) {
	if e.creditor != nil {
		e.creditor.hear(from, s)
	}
	if e.audience.update(from, s, e.Clock.Now()) && (e.creditor == nil || e.sends()) {
		e.refreshAll()
	}
	e.Offered()
}

func (e *endpoint) refreshAll() {
	for g := range e.window.All {
		e.refresh(g)
	}
}

// refresh works out how much of a generation the receivers still want.
func (e *endpoint) refresh(g *generation) {
	wanted := e.audience.wants(g.Number, g.Size)
	if wanted < g.Notes.wanted {
		e.picker.progressed(g)
		if wanted == 0 {
			e.picker.learn(g, e.audience.lastGain())
		}
	}
	g.Notes.wanted = wanted
}

// retire lets the source close the generations that nobody is waiting for.
func (e *endpoint) retire(now time.Duration) {
	if e.source == nil {
		return
	}
	if e.audience.review(&e.window, now) {
		e.refreshAll()
	}
	for {
		oldest := e.window.Find(e.window.Oldest)
		if oldest == nil || oldest.Notes.wanted > 0 {
			return
		}
		e.advance(oldest.Number + 1)
	}
}

func (e *endpoint) advance(oldest uint64) {
	if oldest <= e.window.Oldest {
		return
	}
	for g := range e.window.All {
		if g.Number < oldest && g.Notes.wanted > 0 {
			e.picker.learn(g, e.Elapsed())
		}
		if g.Number < oldest && e.receiver != nil {
			e.receiver.handOver(g)
		}
	}
	e.window.Oldest = oldest
	if e.source == nil && e.audience.follow(oldest, e.Clock.Now()) {
		e.refreshAll()
	}
	if e.receiver != nil {
		e.receiver.review()
	}
}

func (e *endpoint) Offered() { e.Wake(transport.Air) }

func (e *endpoint) Count(counts *protocol.FlowCounts) {
	if e.receiver != nil {
		counts.Lacking = e.receiver.lacked(e.Clock.Now())
	}
}

func (e *endpoint) Close() {
	e.pacer.Stop()
	e.alarm.Stop()
	e.restTimer.Stop()
	e.reporter.timer.Stop()
	if e.receiver != nil {
		e.receiver.lack(false)
	}
}
