// Package coded is multicast by random linear network coding (Su 2). The source
// keeps a window of generations open, every node recodes what it has heard, and
// receivers say over the control plane what they still lack: the best powers
// nearly silence them, so a word on the air might never arrive.
package coded

import (
	"encoding/binary"
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/window"
	"github.com/airloop/airloop/internal/wire"
)

// A body is this header and then a packet of package rnc.
type header struct {
	generation uint64
	size       int // payloads in the generation; 0 marks a probe
	age        int // how many older generations the sender knows to be open
}

const headerSize = spec.CodedHeaderSize

func (h header) put(body []byte) {
	binary.BigEndian.PutUint64(body, h.generation)
	body[8], body[9] = byte(h.size), byte(h.age)
}

func parseHeader(body []byte) header {
	return header{binary.BigEndian.Uint64(body), int(body[8]), int(body[9])}
}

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
	source   *source   // nil elsewhere
	receiver *receiver // nil elsewhere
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
		e.source = newSource(e)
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
		g = e.source.open(now)
	}
	if g == nil {
		g = e.share.spare(&e.window, e.source != nil)
	}
	length := headerSize + e.Flow.CarriedSize()
	switch {
	case g != nil:
		length += g.Size
		header{g.Number, g.Size, int(g.Number - e.window.Oldest)}.put(body)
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

func (e *endpoint) Receive(_ int, body []byte) bool {
	if len(body) < headerSize || e.source != nil {
		return false
	}
	h, packet := parseHeader(body), body[headerSize:]
	if h.size == 0 || h.size > e.Flow.Generation || len(packet) != e.Flow.CarriedSize()+h.size ||
		h.age >= e.Flow.Window || uint64(h.age) > h.generation {
		return false
	}
	e.advance(h.generation - uint64(h.age))
	if h.generation < e.window.Oldest {
		return false
	}
	g := e.window.Find(h.generation)
	if g == nil {
		g = e.window.Start(h.generation, h.size)
		g.Notes.stirred = e.Clock.Now()
		e.refresh(g)
	}
	if g.Size != h.size || g.Notes.wanted == 0 && e.receiver == nil || !g.Add(packet) {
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
	if json.Unmarshal(body, &s) == nil {
		e.heed(from, s)
	}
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
