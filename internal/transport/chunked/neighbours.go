package chunked

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/transport"
)

const (
	// A neighbour has gone when so many of its hellos in a row have not come.
	wireSilence = 10
	airSilence  = 6
	// A wire that loses much is given longer, down to this quality.
	leastQuality = 0.1
	// airRoundTrip is taken for that of a radio link, with the frames that the radios have queued.
	airRoundTrip = 20 * time.Millisecond
	// never is a time so long ago that it is still safe to subtract.
	never = time.Duration(math.MinInt64 / 2)
)

// A neighbour is a node that is, or has been, one hop away.
type neighbour struct {
	*engine
	node   int
	port   transport.Port
	inlet  *inlet
	outlet *outlet

	// helloAt is when its last hello came, and spokeAt anything else.
	helloAt, spokeAt time.Duration
	helloNumber      uint64
	helloStamp       time.Duration // by its own clock
	quality          float64       // about the share of its hellos that come
	good             bool
	roundTrip        time.Duration
}

// neighbour returns what the engine knows of a neighbour. The first call adds it.
func (e *engine) neighbour(node int) *neighbour {
	for _, n := range e.neighbours {
		if n.node == node {
			return n
		}
	}
	n := &neighbour{engine: e, node: node, port: e.PortTo(node), helloAt: never, spokeAt: never, roundTrip: airRoundTrip}
	n.inlet = newInlet(n)
	n.outlet = newOutlet(n)
	e.neighbours = append(e.neighbours, n)
	return n
}

// addWiredNeighbours takes each wire to work until it is found not to.
func (e *engine) addWiredNeighbours() {
	const poorLoss = 0.3
	for _, wire := range e.Plan.Wires {
		end := slices.Index(wire.Between[:], e.Self)
		if end < 0 {
			continue
		}
		n := e.neighbour(wire.Between[1-end])
		n.roundTrip = 2 * wire.Delay
		n.quality = 1 - wire.Loss
		n.good = wire.Loss < poorLoss
		if wire.Loss < 1 {
			n.helloAt = e.Clock.Now() + wire.Delay
		}
	}
}

// tries is about how often a message and its answer must be sent before both arrive. A radio does that by itself.
func (n *neighbour) tries() int {
	const most = 16
	if n.port == transport.Air {
		return 1
	}
	return int(min(most, math.Round(1/(n.quality*n.quality))))
}

// heard reports whether the neighbour is still there.
func (n *neighbour) heard() bool {
	silence := airSilence * n.airHelloPeriod()
	if n.port != transport.Air {
		silence = time.Duration(wireSilence * float64(period) / max(leastQuality, n.quality))
	}
	return n.Clock.Now()-max(n.helloAt, n.spokeAt) <= silence
}

// capacity is what the hop to the neighbour carries, in bytes a second.
func (n *neighbour) capacity() float64 {
	const unmeasured = 1e6 // between what 6 and 12 Mb/s carry
	if n.port == transport.Air {
		return n.outlet.gauge.Capacity(1, unmeasured)
	}
	size := n.order[0].Flow.PacketSize
	return n.Wire(n.port).Capacity.PerSecond(size) * float64(size)
}

// pipe is the bytes that keep the hop busy for so many round trips, and so many chunks more.
func (n *neighbour) pipe(roundTrips float64, chunks int) int {
	const most = 64 << 20
	return int(min(roundTrips*n.roundTrip.Seconds()*n.capacity(), most)) + chunks*n.largest
}
