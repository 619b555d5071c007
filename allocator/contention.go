package allocator

import (
	"math"
	"math/rand/v2"

	"github.com/airloop/airloop/internal/model/lattice"
)

// contention is the first guess at how rates answer to backoff. A node attempts to
// send at the rate α, one over its mean backoff, and succeeds while nobody whom it
// senses is sending:
//
//	sent = α / (1 + airtime × Σ sensed α)
//
// A frame is lost if a node that the receiver senses, and the sender does not, is
// on the air, or if one that both sense starts in the same slot. Nodes sense those
// whom they have heard, and the rest by a share that is fitted, as are the airtime
// and the weight of each kind of loss.
type contention struct {
	nodes        int
	neighbours   [][]int
	adjacent     []bool // by link
	timing, harm []int  // the constants, as points of timings and harms

	attempts, sent, sensed []float64 // by node
	airtime, strangers     float64
	allAttempts, allSent   float64
}

var (
	// timings holds the airtime in quarter dB over 1 µs, and the share of strangers in twentieths.
	timings = lattice.Box{Low: []int{40, 0}, High: []int{180, 20}}
	// harms holds the weights of hidden senders and of equal slots, in tenths.
	harms = lattice.Box{Low: []int{0, 0}, High: []int{30, 30}}
)

const slotSeconds = 9e-6

func newContention(nodes int) *contention {
	c := &contention{nodes: nodes, timing: []int{100, 10}, harm: []int{10, 10}}
	for _, each := range []*[]float64{&c.attempts, &c.sent, &c.sensed} {
		*each = make([]float64, nodes)
	}
	return c
}

func (c *contention) meet(heard []bool) {
	c.neighbours, c.adjacent = make([][]int, c.nodes), make([]bool, len(heard))
	for a := range c.nodes {
		for b := range c.nodes {
			if heard[linkIndex(c.nodes, a, b)] || heard[linkIndex(c.nodes, b, a)] {
				c.neighbours[a], c.adjacent[linkIndex(c.nodes, a, b)] = append(c.neighbours[a], b), true
			}
		}
	}
}

// settle works out each node's rate at some settings.
func (c *contention) settle(at []int) {
	airtime, strangers := 1e-6*linear(float64(c.timing[0])/4), float64(c.timing[1])/20
	c.airtime, c.strangers = airtime, strangers
	c.allAttempts, c.allSent = 0, 0
	for node := range c.nodes {
		c.attempts[node] = 1000 * linear(float64(at[c.nodes+node]))
		c.allAttempts += c.attempts[node]
	}
	for node, own := range c.attempts {
		near := own
		for _, other := range c.neighbours[node] {
			near += c.attempts[other]
		}
		c.sensed[node] = near + strangers*(c.allAttempts-near)
		c.sent[node] = own / (1 + airtime*c.sensed[node])
		c.allSent += c.sent[node]
	}
}

// exposure gives a link's two hazards, after settle.
func (c *contention) exposure(l link) (hidden, equalSlot float64) {
	airtime, strangers := c.airtime, c.strangers
	near := c.sent[l.from] + c.sent[l.to]
	for _, other := range c.neighbours[l.to] {
		if other != l.from && !c.adjacent[linkIndex(c.nodes, l.from, other)] {
			hidden, near = hidden+c.sent[other], near+c.sent[other]
		}
	}
	for _, other := range c.neighbours[l.from] {
		if other != l.to {
			near += c.sent[other]
		}
	}
	hidden += strangers * max(0, c.allSent-near)
	return (1 - strangers) * airtime * hidden, slotSeconds * (c.sensed[l.from] - c.attempts[l.from])
}

func survival(harm []int, hidden, equalSlot float64) float64 {
	return math.Exp(-(float64(harm[0])*hidden + float64(harm[1])*equalSlot) / 10)
}

// fit takes, for a sample, the share of each link's frames that its signal would let through.
func (c *contention) fit(samples []*sample, links []link, clear func(*sample) []float64, random *rand.Rand) {
	samples = samples[max(0, len(samples)-max(1, fitPoints/(c.nodes+len(links)/4))):]
	// A large network's fit goes on from here in the next round.
	tries := min(fitTries, max(fitTries/4, fitTries*manyNodes/c.nodes))
	c.timing, _ = lattice.Search{Box: timings, Tries: tries, Heat: 0.01, Value: func(timing []int) (loss float64) {
		c.timing = timing
		for _, s := range samples {
			c.settle(s.at)
			for node, sent := range c.sent {
				if measured := s.sentInAll(node); measured > 0 {
					loss -= math.Abs(math.Log(measured / sent))
				}
			}
		}
		return loss / float64(len(samples)*c.nodes)
	}}.From(c.timing, random)

	type point struct{ hidden, equalSlot, clear, delivery float64 }
	var points []point
	for _, s := range samples {
		through := clear(s)
		c.settle(s.at)
		for i, l := range links {
			if delivery, _ := s.delivery(l.index); s.trials[l.index] >= 10 && through[i] > 0.9 && len(points) < fitPoints {
				hidden, equalSlot := c.exposure(l)
				points = append(points, point{hidden, equalSlot, through[i], delivery})
			}
		}
	}
	c.harm, _ = lattice.Search{Box: harms, Tries: tries / 2, Heat: 0.01, Value: func(harm []int) (loss float64) {
		for _, p := range points {
			loss -= math.Abs(p.clear*survival(harm, p.hidden, p.equalSlot)-p.delivery) / float64(len(points))
		}
		return loss
	}}.From(c.harm, random)
}
