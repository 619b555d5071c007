// Package coded is multicast by random linear network coding (Su 2). The source
// keeps a window of generations open, every node recodes what it has heard, and
// receivers say over the control plane what they still lack: the best powers
// nearly silence them, so a word on the air might never arrive.
package coded

import (
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/window"
	"github.com/airloop/airloop/internal/wire"
)

// A body is a [window.Header] and then a packet of package rnc. One of all zeros is a probe.
const headerSize = window.HeaderSize

type (
	generations = window.Window[progress]
	generation  = window.Generation[progress]
)

// progress is how far one generation has got.
type progress struct {
	wanted  int           // the most packets that any receiver still lacks
	sent    int           // by this node
	repair  float64       // packets owed beyond the node's share
	stirred time.Duration // when it last made or was given progress
}

type endpoint struct {
	*transport.Place
	window   generations
	pacer    *transport.Pacer
	share    share
	audience audience
	source   *window.Cutter[progress] // nil elsewhere
	receiver *receiver                // nil elsewhere
	alarm    *loop.Timer
}

// New returns this node's endpoint of a coded flow.
func New(place *transport.Place) transport.Endpoint {
	flow := place.Flow
	wake := func() { place.Wake(transport.Air) }
	e := &endpoint{
		Place:    place,
		window:   window.New[progress](flow),
		pacer:    transport.NewPacer(place.Clock, flow.SendRate, wake),
		share:    share{perRank: 1},
		audience: newAudience(flow, place.Clock.Now()),
		alarm:    place.Clock.NewTimer(wake),
	}
	if place.Sources != nil {
		e.source = window.NewCutter(&e.window, place, e.alarm)
	}
	if place.Sink != nil {
		e.receiver = newReceiver(e)
	}
	return e
}

func (e *endpoint) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	if port != transport.Air || !e.pacer.Ready() {
		return transport.Frame{}, false
	}
	now := e.Clock.Now()
	e.retire(now)
	g := e.share.due(&e.window, now)
	if g == nil && e.source != nil {
		g = e.open(now)
	}
	if g == nil {
		g = e.share.spare(&e.window, e.source != nil)
	}
	length := headerSize + e.Flow.CarriedSize()
	switch {
	case g != nil:
		length += g.Size
		e.window.PutHeader(body, g)
		g.Combine(e.Random, body[headerSize:length])
		e.share.spend(g, now)
	case e.Probing():
		// As long as a real packet, so that it meets the same fate.
		length += e.Flow.Generation
		clear(body[:length])
	default:
		return transport.Frame{}, false
	}
	e.pacer.Spend()
	return transport.Frame{Length: length, Payload: e.Flow.PacketSize, To: wire.Everyone}, true
}

// open starts a generation at the source, if the window has room and payloads are ready.
func (e *endpoint) open(now time.Duration) *generation {
	if !e.source.Room() {
		return nil
	}
	size := e.source.Ready()
	if size == 0 {
		return nil
	} else if e.source.Next == e.window.Oldest {
		e.audience.expect(now)
	}
	g := e.source.Cut(size)
	g.Notes.stirred = now
	e.refresh(g)
	return g
}

func (e *endpoint) Receive(_ int, body []byte) bool {
	h, sound := e.window.ParseHeader(body, headerSize)
	if probe := h == (window.Header{}) && len(body) == e.Flow.BodySize(); !sound && !probe {
		e.Malformed()
	}
	if !sound || e.source != nil {
		return false
	}
	if e.advance(h.Oldest); h.Generation < e.window.Oldest {
		return false
	}
	g := e.window.Find(h.Generation)
	if g == nil {
		g = e.window.Start(h.Generation, h.Size)
		g.Notes.stirred = e.Clock.Now()
		e.refresh(g)
	}
	if g.Size != h.Size || g.Notes.wanted == 0 && e.receiver == nil || !g.Add(body[headerSize:]) {
		return false
	}
	g.Notes.stirred = e.Clock.Now()
	if e.receiver != nil {
		e.receiver.gained(g)
	}
	e.Offered()
	return true
}

func (e *endpoint) Signalled(from int, body []byte) {
	var s status
	if json.Unmarshal(body, &s) != nil {
		e.Malformed()
		return
	}
	e.heed(from, s)
}

// heed takes a receiver's status, this node's own included.
func (e *endpoint) heed(from int, s status) {
	if e.audience.update(from, s, e.Clock.Now()) {
		e.refreshAll()
		e.Offered()
	}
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
		g.Notes.stirred = e.Clock.Now()
		if wanted == 0 {
			e.share.learn(g)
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
	for g := e.window.Find(e.window.Oldest); g != nil && g.Notes.wanted == 0; g = e.window.Find(e.window.Oldest) {
		e.advance(g.Number + 1)
	}
}

func (e *endpoint) advance(oldest uint64) {
	if oldest <= e.window.Oldest {
		return
	}
	for g := range e.window.All {
		if g.Number < oldest && g.Notes.wanted > 0 {
			e.share.learn(g)
		}
		if g.Number < oldest && e.receiver != nil {
			e.receiver.handOver(g)
		}
	}
	if e.window.Oldest = oldest; e.source == nil && e.audience.follow(oldest, e.Clock.Now()) {
		e.refreshAll()
	}
	if e.receiver != nil {
		e.receiver.review()
	}
}

func (e *endpoint) Offered() { e.Wake(transport.Air) }

func (e *endpoint) Count(counts *wire.FlowCounts) {
	if e.receiver != nil {
		counts.Lacking = e.receiver.lacked(e.Clock.Now())
	}
}

func (e *endpoint) Close() {
	e.pacer.Stop()
	e.alarm.Stop()
	if e.receiver != nil {
		e.receiver.timer.Stop()
		e.receiver.lack(false)
	}
}
