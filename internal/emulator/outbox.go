package emulator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gammazero/deque"

	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// aggregatingQueue is how many of its agent's frames a radio takes when it sends several at once.
	aggregatingQueue = 256
	// relayQueue is how many an access point holds for one station, of those from the others.
	relayQueue = 128
)

// An outbox is the frames that a radio holds, and its attempt at some of them.
type outbox struct {
	lanes       []*lane              // in the order of their turns
	unconfirmed deque.Deque[*packet] // the listener's, which get their receipts in this order
	discarded   []*packet            // the listener's that were never sent, and wait for their receipts
	spare       []*packet

	sending bool      // an attempt is waiting for the channel, or is under way
	lane    *lane     // of that attempt
	frame   *packet   // its first frame
	batch   []*packet // all its frames
	hop     radio.Address
	peer    *peer // at that address; nil for a broadcast
	scheme  phy.Scheme

	failures int // the attempts in a row that got no answer
	attempts int // at the last frame that has gone

	originated   uint32 // counts the frames that began here
	lastSequence uint16 // of its frames without QoS
}

// A lane is a queue that is sent in order. A radio's lanes take turns.
type lane struct {
	laneKey
	packets []*packet
	// waiting holds the frames of IP stacks until they are about to be sent. It is nil in other lanes.
	waiting *fairQueue
}

func (l *lane) hasWaiting() bool { return l.waiting != nil && l.waiting.length > 0 }

// has reports whether the lane has so many frames. It takes one more from those waiting, if it needs to.
func (l *lane) has(frames int) bool {
	if len(l.packets) < frames && l.hasWaiting() {
		l.packets = append(l.packets, l.waiting.next())
	}
	return len(l.packets) >= frames
}

type laneKey struct {
	to     radio.Address
	origin origin
}

// An origin is where a radio has a frame from.
type origin int

const (
	ownFrame     origin = iota // its agent's
	relayedFrame               // another agent's
	stackFrame                 // any node's IP stack's
	beaconFrame
)

// A packet is a frame that a radio holds. Its To is the final receiver, and its Rate may be 0.
type packet struct {
	radio.Frame
	envelope
	queuedAt   time.Duration // in a fair queue
	sequence   uint16
	timesOnAir int
	sentAt     radio.BitRate // as its receiver would report it
	failures   int

	// What the next hop has made of it.
	arrived  bool
	passedOn bool

	finished bool // it will not be sent again
	receipt  radio.Receipt
	left     bool // it is no longer in its lane
}

func (r *Radio) queueLimit() int {
	if phy.Aggregates(r.wifiSettings) {
		return aggregatingQueue
	}
	return 1
}

// Send implements [radio.Device].
func (r *Radio) Send(frame radio.Frame) error {
	switch {
	case r.listener == nil:
		return errRestored
	case r.unconfirmed.Len() >= r.queueLimit():
		return errors.New("the radio is still sending")
	case len(frame.Body) > cmp.Or(r.maxFrame(), radio.MaxFrame):
		return fmt.Errorf("a frame of %d bytes is above the limit of %d", len(frame.Body), cmp.Or(r.maxFrame(), radio.MaxFrame))
	case frame.Rate != 0 && !slices.Contains(mac.Rates, frame.Rate):
		return fmt.Errorf("the radio has no bit rate of %v", frame.Rate)
	}
	if r.whyNoFrameRate() != "" && frame.To == (radio.Address{}) {
		frame.Rate = 0
	}
	r.unconfirmed.PushBack(r.enqueue(r.laneFor(frame.To, ownFrame), frame))
	r.sendNext()
	return nil
}

func (r *Radio) laneFor(to radio.Address, from origin) *lane {
	key := laneKey{origin: from}
	if r.network.Mode != "" && r.network.Mode != radio.Station {
		key.to = to
	}
	for _, l := range r.lanes {
		if l.laneKey == key {
			return l
		}
	}
	added := &lane{laneKey: key}
	r.lanes = append(r.lanes, added)
	return added
}

// enqueue copies a frame that begins at this radio.
func (r *Radio) enqueue(l *lane, frame radio.Frame) *packet {
	p := r.newPacket(frame, r.newEnvelope(dot11.EtherType))
	l.packets = append(l.packets, p)
	return p
}

// newPacket copies a frame.
func (r *Radio) newPacket(frame radio.Frame, from envelope) *packet {
	var p *packet
	if last := len(r.spare) - 1; last >= 0 {
		p = r.spare[last]
		r.spare = r.spare[:last]
	} else {
		p = new(packet)
	}
	body := append(p.Body[:0], frame.Body...)
	// The fields are set in place, since building the packet elsewhere and copying it is slow.
	*p = packet{}
	p.Body = body
	p.To = frame.To
	p.Rate = frame.Rate
	p.envelope = from
	return p
}

// sendNext starts an attempt, if none is under way and there is a frame that may go.
func (r *Radio) sendNext() {
	if r.sending || !r.maySend() {
		return
	}
	// A lane keeps its turn until one of its attempts is answered, or it has used them all.
	if r.failures == 0 {
		r.lane = r.nextLane()
	}
	for r.lane != nil && !r.findHop() {
		r.discard(r.lane)
		r.failures = 0
		r.lane = r.nextLane()
	}
	if r.lane == nil {
		return
	}
	r.frame = r.lane.packets[0]
	r.batch = append(r.batch[:0], r.frame)
	r.chooseScheme()
	r.sending = true
	if !r.holdForBeacon() {
		r.world.medium.transmit(r)
	}
}

// findHop reports whether the lane's first frame has anywhere to go.
func (r *Radio) findHop() (reachable bool) {
	r.hop, reachable = r.nextHop(r.lane.packets[0].To)
	return reachable
}

// nextLane puts a beacon first. It is nil if all are empty.
func (r *Radio) nextLane() *lane {
	at := -1
	for i, l := range r.lanes {
		if (len(l.packets) > 0 || l.hasWaiting()) && (at < 0 || l.origin == beaconFrame) {
			at = i
		}
	}
	if at < 0 {
		return nil
	}
	next := r.lanes[at]
	next.has(1)
	r.lanes = append(slices.Delete(r.lanes, at, at+1), next)
	return next
}

// putOnAir numbers the frames of the attempt that are sent for the first time.
func (r *Radio) putOnAir() {
	last := &r.lastSequence
	if !r.scheme.IsLegacy() {
		last = &r.peer.lastSequence
	}
	for _, p := range r.batch {
		if p.timesOnAir == 0 {
			*last = (*last + 1) % dot11.SequenceNumbers
			p.sequence = *last
		}
		p.timesOnAir++
	}
}

func (r *Radio) broadcasting() bool { return r.hop == radio.Address{} }

// sendsTo reports whether the radio's attempt is meant for another radio.
func (r *Radio) sendsTo(other *Radio) bool { return r.broadcasting() || r.hop == other.address() }

// endAttempt ends one whose frames were on the air, and makes another if one is due.
// An answer acknowledges a single frame, or those of several that have arrived.
func (r *Radio) endAttempt(answered bool) {
	if r.broadcasting() {
		r.frame.finish(radio.Unconfirmed)
		r.moveOn()
		return
	}
	acknowledged := 0
	for _, p := range r.batch {
		if answered && (p.arrived || len(r.batch) == 1) {
			p.finish(radio.Acknowledged)
			acknowledged++
		} else {
			r.countFailure(p)
		}
	}
	r.peer.frames += int64(acknowledged)
	r.peer.airtime += r.scheme.Airtime(r.batchBytes())
	if control := r.peer.control; control != nil {
		control.record(r.scheme, len(r.batch), acknowledged)
	}
	r.failures++
	if answered {
		r.failures = 0
	}
	r.moveOn()
}

// endUncleared ends an attempt whose RTS got no answer. That says nothing about its bit rate.
func (r *Radio) endUncleared() {
	r.countFailure(r.frame)
	r.failures++
	r.moveOn()
}

func (r *Radio) attemptLimit() int { return cmp.Or(r.wifiSettings.Retries, mac.Attempts) }

func (r *Radio) countFailure(p *packet) {
	if p.failures+1 >= r.attemptLimit() {
		p.finish(radio.Unacknowledged)
		r.peer.failures++
		r.peer.frames++
		return
	}
	p.failures++
	r.peer.retries++
}

func (p *packet) finish(receipt radio.Receipt) {
	p.finished = true
	p.receipt = receipt
}

// moveOn frees the radio before it gives the receipts, since the listener may send again at once.
func (r *Radio) moveOn() {
	r.clearLane()
	// The contention window follows the radio's failures, and not a frame's. The frames of an
	// aggregate are given up at different attempts, and would keep the window from growing.
	if r.failures >= r.attemptLimit() || len(r.lane.packets) == 0 {
		r.failures = 0
	}
	r.sending = false
	r.giveReceipts()
	r.sendNext()
}

func (r *Radio) giveReceipts() {
	for r.unconfirmed.Len() > 0 && r.unconfirmed.Front().left {
		p := r.unconfirmed.PopFront()
		r.spare = append(r.spare, p)
		r.attempts = p.failures + 1
		r.listener.Sent(p.receipt)
	}
}

// clearLane drops the frames that are finished, up to the first that is not.
func (r *Radio) clearLane() {
	l := r.lane
	// A frame that is given up no longer holds back those that arrived after it.
	if len(l.packets) > 1 && r.peer != nil && r.peer.radio != nil {
		r.passOn(r.peer.radio, nil)
	}
	done := 0
	for ; done < len(l.packets) && l.packets[done].finished; done++ {
		l.packets[done].left = true
	}
	if l.origin != ownFrame {
		r.spare = append(r.spare, l.packets[:done]...)
	}
	l.packets = slices.Delete(l.packets, 0, done)
}

// passOn has a receiver take the frames that have arrived, once each and in their order.
func (r *Radio) passOn(to *Radio, signal *radio.Power) {
	for _, p := range r.lane.packets {
		switch {
		case p.arrived && !p.passedOn:
			p.passedOn = true
			to.take(p, signal)
		case !p.arrived && !p.finished:
			return
		}
	}
}

// Attempts implements [radio.AttemptCounter].
func (r *Radio) Attempts() int { return r.attempts }
