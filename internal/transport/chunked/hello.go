package chunked

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

const (
	// Radios say hello every airHelloPeriod among up to fewRadios, and more seldom in proportion among more.
	airHelloPeriod = 500 * time.Millisecond
	fewRadios      = 12
	// The first hellos, up to this number, come quickHelloFactor times as often, so that routes are soon found.
	quickHellos      = 8
	quickHelloFactor = 5

	// A link's quality is an average in which each hello has this weight. A wire's hellos are many more.
	airHelloWeight  = 0.25
	wireHelloWeight = 0.03
	// unknownQuality is that of a radio link that has only just been heard.
	unknownQuality = 0.5
	// A link becomes good above goodQuality, and stays so down to poorQuality.
	goodQuality = 0.7
	poorQuality = 0.5

	// whereaboutsPeriod is how often the controller is told again.
	whereaboutsPeriod = time.Second
)

func (e *engine) airHelloPeriod() time.Duration {
	return airHelloPeriod * time.Duration(max(fewRadios, len(e.Plan.Nodes))) / fewRadios
}

// startAirHellos sends them at random times, or those of hidden nodes would always collide.
func (e *engine) startAirHellos() {
	var timer *loop.Timer
	var number uint64
	timer = e.timer(func() {
		number++
		gap := e.airHelloPeriod()
		if number < quickHellos {
			gap /= quickHelloFactor
		}
		timer.After(time.Duration((0.5 + e.Random.Float64()) * float64(gap)))
		e.sendAirHello(number)
	})
	timer.After(time.Duration(e.Random.Int64N(int64(period))))
}

// sendAirHello has no times in it. Hellos are of no one flow, and go as the first one's.
func (e *engine) sendAirHello(number uint64) {
	first := e.order[0]
	hello := newMessage(kindHello, number, 0, 0)
	if len(e.Plan.Links) == 0 {
		// As long as a packet, so that it meets the same fate.
		e.tell(first, protocol.Everyone, append(hello, make([]byte, first.Flow.PacketSize)...))
	}
	for _, link := range e.Plan.Links {
		if link.From == e.Self && e.PortTo(link.To) == transport.Air {
			e.tell(first, link.To, hello)
		}
	}
}

// sendWireHellos echoes the time in each wire's last hello, moved on by how long that has waited here.
func (e *engine) sendWireHellos() {
	now := e.Clock.Now()
	e.wireHellos++
	for _, n := range e.neighbours {
		if n.port == transport.Air {
			continue
		}
		var echo time.Duration
		if n.helloStamp > 0 {
			echo = n.helloStamp + now - n.helloAt
		}
		e.tell(e.order[0], n.node, newMessage(kindHello, e.wireHellos, uint64(now), uint64(echo)))
	}
}

func (n *neighbour) takeHello(m *reader) {
	number := m.number()
	stamp := m.duration()
	echo := m.duration()
	if m.bad {
		return
	}
	now := n.Clock.Now()
	if echo > 0 && echo <= now {
		n.roundTrip += (now - echo - n.roundTrip) / 2
	}
	n.updateQuality(number)
	n.helloAt = now
	n.helloNumber = number
	n.helloStamp = stamp
	n.tellWhereabouts()
}

// updateQuality counts a hello, and those before it that did not come.
func (n *neighbour) updateQuality(number uint64) {
	weight := airHelloWeight
	fresh := unknownQuality
	if n.port != transport.Air {
		weight = wireHelloWeight
		fresh = 1 - n.Wire(n.port).Loss
	}
	isNewOrBack := !n.heard() || number < n.helloNumber || n.helloNumber == 0
	if isNewOrBack {
		n.quality = fresh
	} else if number > n.helloNumber {
		missed := number - n.helloNumber - 1
		n.quality *= math.Pow(1-weight, float64(missed))
	}
	n.quality += weight * (1 - n.quality)
	n.good = n.quality > goodQuality || n.good && n.quality > poorQuality
}

// tellWhereabouts keeps the controller's directory up to date.
func (e *engine) tellWhereabouts() {
	d := &e.directory
	now := e.whereabouts()
	if reflect.DeepEqual(now, d.told) && e.Clock.Now()-d.toldAt < whereaboutsPeriod {
		return
	}
	d.told = now
	d.toldAt = e.Clock.Now()
	e.Bus.Publish(e.Topic(whereaboutsTopic, e.Self), protocol.Encode(&now))
}

func (e *engine) whereabouts() Whereabouts {
	w := Whereabouts{Holds: slices.Sorted(maps.Keys(e.copies))}
	for _, f := range e.order {
		if f.receiver != nil && f.receiver.hasAll() {
			w.Done = append(w.Done, f.Index)
		}
	}
	for _, n := range e.neighbours {
		isLink := n.port != transport.Air || n.helloAt != never && spec.MayUse(e.Plan.Links, n.node, e.Self)
		switch {
		case !isLink:
		case !n.heard():
			w.Lost = append(w.Lost, n.node)
		case n.good:
			w.Good = append(w.Good, n.node)
		default:
			w.Poor = append(w.Poor, n.node)
		}
	}
	return w
}
