package market

import (
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A frame's body starts with one byte for its kind.
const (
	kindData = iota
	kindControl
	kindProbe

	kindSize = 1
	// broadcastFlag is added to the kind of a data packet or a probe that is sent to everyone.
	broadcastFlag = 0x80
)

// beaconGap is the mean time between a scheduled radio's chances to broadcast a probe.
// At fixed times, those of hidden terminals would always collide.
const beaconGap = 100 * time.Millisecond

// A neighbour has gone once it has been silent for both of these.
const (
	minNeighbourTimeout       = time.Second
	neighbourTimeoutIntervals = 20
)

// An Endpoint is one flow on one node's market. It sends and receives the frames, and
// leaves it to its [Algorithm] to decide what is sent.
type Endpoint struct {
	*transport.Place
	*Pricing
	// BroadcastsSent counts the data packets and probes that went to everyone.
	BroadcastsSent int64
	// BroadcastsHeard counts those that came from each node.
	BroadcastsHeard map[int]int64
	// Carried counts the packets for each next hop, if the algorithm chooses those itself.
	Carried map[int]int64

	market       *market
	algorithm    Algorithm
	newAlgorithm func(*Endpoint) Algorithm
	hops         []*Hop
	turn         int // the hop that is asked first for the next frame
	control      controlState
	timers       []*loop.Timer
	ownTimers    int   // how many of those came before the algorithm's
	listeners    []int // of its broadcasts, by the timetable
	beaconDue    bool  // a probe may be broadcast
}

func newEndpoint(m *market, place *transport.Place) *Endpoint {
	e := &Endpoint{
		Place:           place,
		Pricing:         m.Pricing,
		BroadcastsHeard: map[int]int64{},
		Carried:         map[int]int64{},
		market:          m,
		control:         newControlState(),
	}
	if m.schedule != nil || m.timetabled && Roams(place.Flow) && !m.Plan.Wired {
		e.startBeacons()
	}
	e.ownTimers = len(e.timers)
	return e
}

// startAlgorithm makes a new algorithm, and stops the timers of any that the endpoint had.
func (e *Endpoint) startAlgorithm() {
	for _, timer := range e.timers[e.ownTimers:] {
		timer.Stop()
	}
	e.timers = e.timers[:e.ownTimers]
	e.algorithm = e.newAlgorithm(e)
}

// Reroute implements [transport.Rerouter]. The links keep their prices, and the hops that stay keep their packets.
func (e *Endpoint) Reroute() {
	for _, hop := range e.hops {
		hop.unused = true
	}
	e.control.queue = nil
	if follower, lasts := e.algorithm.(TreeFollower); lasts {
		follower.FollowTrees()
	} else {
		clear(e.control.handlers)
		e.startAlgorithm()
	}
	for _, hop := range e.hops {
		if hop.unused {
			hop.dropWaiting()
		}
	}
}

// startBeacons broadcasts probes, from which back-pressure learns its neighbours, and an auction who disturbs whom.
func (e *Endpoint) startBeacons() {
	hop := e.Hop(protocol.Everyone)
	if !AnyRoams(e.Plan.Flows) {
		// No data is broadcast, so the hop is free to use the bit rate that reaches furthest.
		hop.bitRate = mac.Rates[0]
	}
	var timer *loop.Timer
	timer = e.NewTimer(func() {
		e.beaconDue = true
		timer.After(time.Duration(2 * e.Random.Float64() * float64(beaconGap)))
		e.Wake(transport.Air)
	})
	timer.After(time.Duration(e.Random.Float64() * float64(beaconGap)))
}

// NewTimer returns a timer that stops with the flow.
func (e *Endpoint) NewTimer(fire func()) *loop.Timer {
	timer := e.Clock.NewTimer(fire)
	e.timers = append(e.timers, timer)
	return timer
}

// NeighbourTimeout is how long a neighbour's last control packet stays valid.
func (e *Endpoint) NeighbourTimeout() time.Duration {
	return max(minNeighbourTimeout, neighbourTimeoutIntervals*e.Interval)
}

// Next implements [transport.Endpoint]. Control packets go first.
func (e *Endpoint) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	if frame, some := e.nextControlPacket(port, body); some {
		return frame, true
	}
	for range e.hops {
		hop := e.hops[e.turn]
		e.turn = (e.turn + 1) % len(e.hops)
		if hop.Port != port || hop.unused {
			continue
		}
		length := e.writeData(hop, body)
		if length == 0 {
			length = e.writeProbe(hop, body)
		}
		if length == 0 {
			continue
		}
		if hop.isBroadcast() {
			body[0] |= broadcastFlag
		}
		return transport.Frame{Length: length, Payload: e.payloadIn(length), To: hop.To, Rate: hop.bitRate}, true
	}
	return transport.Frame{}, false
}

// writeData writes a hop's next data packet and returns the body's length, or returns 0.
func (e *Endpoint) writeData(hop *Hop, body []byte) int {
	if !hop.maySend() {
		return 0
	}
	length := hop.Queue.Next(body[kindSize:])
	if length == 0 {
		return 0
	}
	body[0] = kindData
	hop.counts.Sent++
	return kindSize + length
}

// writeProbe is the same for a probe, which measures an idle radio link with a frame of full length.
func (e *Endpoint) writeProbe(hop *Hop, body []byte) int {
	if hop.Port != transport.Air || e.market.timetabled && !hop.maySend() {
		return 0
	}
	if hop.isBroadcast() {
		if !e.beaconDue {
			return 0
		}
		e.beaconDue = false // the chance passes, whether it is used or not
	}
	if !hop.gauge.WantsProbe(e.Clock.Now()) {
		return 0
	}
	e.beaconDue = false
	length := e.Flow.BodySize()
	clear(body[:length])
	body[0] = kindProbe
	return length
}

// payloadIn is how many bytes of a body count as the application's.
func (e *Endpoint) payloadIn(length int) int {
	if e.Flow.Transport.Coded {
		return e.Flow.PacketSize
	}
	unused := e.Flow.BodySize() - length // a datagram may be short
	return e.Flow.PacketSize - unused
}

// Sent implements [transport.Confirmer]. Control packets are too short to measure a link by.
func (e *Endpoint) Sent(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	if frame.Payload > 0 {
		e.market.gauges[frame.To].Sent(frame.Length, receipt, took, e.Clock.Now())
	}
	if frame.To == protocol.Everyone {
		e.BroadcastsSent++
	}
}

// Receive implements [transport.Endpoint].
func (e *Endpoint) Receive(from int, body []byte) (innovative bool) {
	if len(body) <= kindSize || body[0]&^broadcastFlag > kindProbe {
		e.Malformed()
		return false
	}
	kind := body[0] &^ broadcastFlag
	isBroadcast := body[0]&broadcastFlag != 0

	byAir := isBroadcast || e.PortTo(from) == transport.Air
	if byAir && e.market.schedule != nil {
		e.market.schedule.lastHeard[from] = e.Clock.Now()
	}
	if isBroadcast {
		if !spec.MayUse(e.Plan.Links, from, e.Self) {
			return false
		}
		e.BroadcastsHeard[from]++
	}
	switch kind {
	case kindData:
		return e.algorithm.ReceiveData(from, body[kindSize:])
	case kindControl:
		e.receiveControlPacket(from, body[kindSize:])
	}
	return false
}

func (e *Endpoint) hasDataForAir() bool {
	return slices.ContainsFunc(e.hops, func(hop *Hop) bool {
		return hop.Port == transport.Air && hop.Queue.Len() > 0
	})
}

// Offered implements [transport.Endpoint].
func (e *Endpoint) Offered() { e.algorithm.Offered() }

// Count implements [transport.Endpoint]. A broadcast hop goes by the node's own name.
func (e *Endpoint) Count(counts *protocol.FlowCounts) {
	counts.Own = Counts{Prices: e.algorithm.Prices()}
	counts.Carried = maps.Clone(e.Carried)
	if e.hops == nil {
		return
	}
	counts.To = map[string]protocol.QueueCounts{}
	for _, hop := range e.hops {
		to := hop.To
		if hop.isBroadcast() {
			if !Roams(e.Flow) {
				continue // it carries only probes
			}
			to = e.Self
		}
		counts.To[e.Plan.Nodes[to]] = hop.queueCounts()
	}
}

// Close implements [transport.Endpoint].
func (e *Endpoint) Close() {
	for _, timer := range e.timers {
		timer.Stop()
	}
	e.market.remove(e)
}
