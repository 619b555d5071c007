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
	// A neighbour has gone when so many of its hellos in a row have not come.
	wireSilence, airSilence = 10, 6
	// A wire that loses much is given longer, down to this quality.
	leastQuality = 0.1
	// airRoundTrip is taken for that of a radio link, with the frames that the radios have queued.
	airRoundTrip = 20 * time.Millisecond
	// whereaboutsPeriod is how often the controller is told again.
	whereaboutsPeriod = time.Second
	never             = time.Duration(math.MinInt64 / 2)
)

// A neighbour is a node that is, or has been, one hop away.
type neighbour struct {
	*engine
	node   int
	port   transport.Port
	inlet  *inlet
	outlet *outlet

	greetedAt, spokeAt time.Duration
	hello              uint64        // the number of its last
	stamp              time.Duration // that one's, by its own clock
	quality            float64       // about the share of its hellos that come
	good               bool
	roundTrip          time.Duration
}

func (e *engine) neighbour(node int) *neighbour {
	if at := slices.IndexFunc(e.neighbours, func(n *neighbour) bool { return n.node == node }); at >= 0 {
		return e.neighbours[at]
	}
	n := &neighbour{engine: e, node: node, port: e.PortTo(node), greetedAt: never, spokeAt: never, roundTrip: airRoundTrip}
	n.inlet, n.outlet, e.neighbours = newInlet(n), newOutlet(n), append(e.neighbours, n)
	return n
}

// meet takes each wire to work until it is found not to.
func (e *engine) meet() {
	for _, w := range e.Plan.Wires {
		if end := slices.Index(w.Between[:], e.Self); end >= 0 {
			n := e.neighbour(w.Between[1-end])
			if n.roundTrip, n.quality, n.good = 2*w.Delay, 1-w.Loss, w.Loss < 0.3; w.Loss < 1 {
				n.greetedAt = e.Clock.Now() + w.Delay
			}
		}
	}
	if !e.Plan.Wired {
		var timer *loop.Timer
		var hellos uint64
		timer = e.timer(func() {
			// At random, or those of hidden nodes would always collide; and quickly at first.
			gap := e.airPeriod()
			if hellos++; hellos < 8 {
				gap /= 5
			}
			timer.After(time.Duration((0.5 + e.Random.Float64()) * float64(gap)))
			e.greetByAir(hellos)
		})
		timer.After(time.Duration(e.Random.Int64N(int64(period))))
	}
	e.consult()
}

func (e *engine) airPeriod() time.Duration {
	return 500 * time.Millisecond * time.Duration(max(12, len(e.Plan.Nodes))) / 12
}

func (e *engine) greetByAir(number uint64) {
	hello := newMessage(kindHello, number, 0, 0)
	if len(e.Plan.Links) == 0 {
		// As long as a packet, so that it meets the same fate.
		e.tell(e.order[0], protocol.Everyone, append(hello, make([]byte, e.order[0].Flow.PacketSize)...))
	}
	for _, l := range e.Plan.Links {
		if l.From == e.Self && e.PortTo(l.To) == transport.Air {
			e.tell(e.order[0], l.To, hello)
		}
	}
}

// greet echoes each wire's last hello, moved on by the time that it has waited here.
func (e *engine) greet() {
	now := e.Clock.Now()
	e.hellos++
	for _, n := range e.neighbours {
		if echo := time.Duration(0); n.port != transport.Air {
			if n.stamp > 0 {
				echo = n.stamp + now - n.greetedAt
			}
			e.tell(e.order[0], n.node, newMessage(kindHello, e.hellos, uint64(now), uint64(echo)))
		}
	}
	e.tellWhereabouts()
}

func (n *neighbour) greeted(m *reader) {
	weight, fresh := 0.25, 0.5
	if n.port != transport.Air {
		weight, fresh = 0.03, 1-n.Wire(n.port).Loss
	}
	number, stamp, echo, now := m.number(), m.duration(), m.duration(), n.Clock.Now()
	if m.bad {
		return
	} else if echo > 0 && echo <= now {
		n.roundTrip += (now - echo - n.roundTrip) / 2
	}
	if !n.heard() || number < n.hello || n.hello == 0 {
		n.quality = fresh
	} else if number > n.hello {
		n.quality *= math.Pow(1-weight, float64(number-n.hello-1))
	}
	n.quality += weight * (1 - n.quality)
	n.greetedAt, n.hello, n.stamp, n.good = now, number, stamp, n.quality > 0.7 || n.good && n.quality > 0.5
	n.tellWhereabouts()
}

// tries is about how often a message and its answer must be sent before both arrive. A radio does that by itself.
func (n *neighbour) tries() int {
	const most = 16
	if n.port == transport.Air {
		return 1
	}
	return int(min(most, math.Round(1/(n.quality*n.quality))))
}

func (n *neighbour) heard() bool {
	silence := airSilence * n.airPeriod()
	if n.port != transport.Air {
		silence = time.Duration(wireSilence * float64(period) / max(leastQuality, n.quality))
	}
	return n.Clock.Now()-max(n.greetedAt, n.spokeAt) <= silence
}

// tellWhereabouts keeps the controller's inventory up to date.
func (e *engine) tellWhereabouts() {
	w := Whereabouts{Holds: slices.Sorted(maps.Keys(e.copies))}
	for _, f := range e.order {
		if f.receiver != nil && f.receiver.first >= f.receiver.total {
			w.Done = append(w.Done, f.Index)
		}
	}
	for _, n := range e.neighbours {
		switch {
		case n.port == transport.Air && (!spec.MayUse(e.Plan.Links, n.node, e.Self) || n.greetedAt == never):
		case !n.heard():
			w.Lost = append(w.Lost, n.node)
		case n.good:
			w.Good = append(w.Good, n.node)
		default:
			w.Poor = append(w.Poor, n.node)
		}
	}
	if d := &e.directory; !reflect.DeepEqual(w, d.told) || e.Clock.Now()-d.toldAt >= whereaboutsPeriod {
		d.told, d.toldAt = w, e.Clock.Now()
		e.Bus.Publish(e.Topic(whereaboutsTopic, e.Self), protocol.Encode(&w))
	}
}
