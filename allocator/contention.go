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
	nodes      int
	neighbours [][]int // by node: those that it has heard, or that have heard it
	adjacent   []bool  // by link: whether its ends are neighbours

	// These are the fitted constants, as points of timingBox and hazardBox.
	timing        []int
	hazardWeights []int

	// settle computes the rest. Rates are in frames a second.
	airtime        float64   // seconds
	strangers      float64   // the share by which a node senses one that is not its neighbour
	attempts       []float64 // by node
	sensedAttempts []float64 // by node, with its own
	sent           []float64 // by node
	allSent        float64
}

// The constants are fitted on a lattice, with so many steps to each of their units.
const (
	airtimeStepsPerDecibel = 4 // of the airtime over 1 µs
	strangerSteps          = 20
	hazardSteps            = 10
)

var (
	// timingBox holds the airtime, from 10 µs to 32 ms, and the share of strangers, from 0 to 1.
	timingBox = lattice.Box{
		Low:  []int{10 * airtimeStepsPerDecibel, 0},
		High: []int{45 * airtimeStepsPerDecibel, strangerSteps},
	}
	// hazardBox holds the weights of hidden senders and of equal slots, each from 0 to 3.
	hazardBox = lattice.Box{
		Low:  []int{0, 0},
		High: []int{3 * hazardSteps, 3 * hazardSteps},
	}
)

const (
	// slotSeconds is the slot time of 802.11a/g.
	slotSeconds = 9e-6
	// contentionHeat is the temperature at which the annealing of a fit starts.
	contentionHeat = 0.01
)

// newContention starts from an airtime of 316 µs, strangers that count half, and weights of 1.
func newContention(nodes int) *contention {
	return &contention{
		nodes:          nodes,
		timing:         []int{25 * airtimeStepsPerDecibel, strangerSteps / 2},
		hazardWeights:  []int{hazardSteps, hazardSteps},
		attempts:       make([]float64, nodes),
		sensedAttempts: make([]float64, nodes),
		sent:           make([]float64, nodes),
	}
}

// findNeighbours takes, by link, whether it has ever been heard.
func (c *contention) findNeighbours(heard []bool) {
	c.neighbours = make([][]int, c.nodes)
	c.adjacent = make([]bool, len(heard))
	for a := range c.nodes {
		for b := range c.nodes {
			if heard[linkIndex(c.nodes, a, b)] || heard[linkIndex(c.nodes, b, a)] {
				c.neighbours[a] = append(c.neighbours[a], b)
				c.adjacent[linkIndex(c.nodes, a, b)] = true
			}
		}
	}
}

// settle works out each node's rate at some settings.
func (c *contention) settle(at []int) {
	c.airtime = 1e-6 * linear(float64(c.timing[0])/airtimeStepsPerDecibel)
	c.strangers = float64(c.timing[1]) / strangerSteps

	allAttempts := 0.0
	for node := range c.nodes {
		perMillisecond := linear(float64(at[c.nodes+node]))
		c.attempts[node] = 1000 * perMillisecond
		allAttempts += c.attempts[node]
	}
	c.allSent = 0
	for node, own := range c.attempts {
		nearby := own
		for _, other := range c.neighbours[node] {
			nearby += c.attempts[other]
		}
		c.sensedAttempts[node] = nearby + c.strangers*(allAttempts-nearby)
		c.sent[node] = own / (1 + c.airtime*c.sensedAttempts[node])
		c.allSent += c.sent[node]
	}
}

// hazards are the mean numbers of frames, of two kinds, with which one frame on a link collides.
type hazards struct {
	hidden    float64 // from senders that the receiver senses, and the link's sender does not
	equalSlot float64 // from senders that begin in the same slot
}

// hazardsOf may be called after settle.
func (c *contention) hazardsOf(l link) hazards {
	hidden := 0.0
	nearby := c.sent[l.from] + c.sent[l.to]
	for _, other := range c.neighbours[l.to] {
		if other != l.from && !c.adjacent[linkIndex(c.nodes, l.from, other)] {
			hidden += c.sent[other]
			nearby += c.sent[other]
		}
	}
	for _, other := range c.neighbours[l.from] {
		if other != l.to {
			nearby += c.sent[other]
		}
	}
	hidden += c.strangers * max(0, c.allSent-nearby)
	return hazards{
		hidden:    (1 - c.strangers) * c.airtime * hidden,
		equalSlot: slotSeconds * (c.sensedAttempts[l.from] - c.attempts[l.from]),
	}
}

// survival is the chance that a frame meets no collision, for a point of hazardBox.
func (h hazards) survival(weights []int) float64 {
	weighted := float64(weights[0])*h.hidden + float64(weights[1])*h.equalSlot
	return math.Exp(-weighted / hazardSteps)
}

// fit moves the constants towards what the latest samples show. signalDelivery gives, for a
// sample, the share of each link's frames that its signal would let through.
func (c *contention) fit(samples []*sample, links []link, signalDelivery func(*sample) []float64, random *rand.Rand) {
	// A large network affords fewer samples and tries. Its fit goes on from here in the next round.
	affordable := max(1, fitPoints/(c.nodes+len(links)/4))
	samples = samples[max(0, len(samples)-affordable):]
	tries := min(fitTries, max(fitTries/4, fitTries*manyNodes/c.nodes))

	c.fitTiming(samples, tries, random)
	c.fitHazardWeights(c.collisionPoints(samples, links, signalDelivery), tries/2, random)
}

// fitTiming minimises the mean error in the logarithm of the nodes' sending rates.
func (c *contention) fitTiming(samples []*sample, tries int, random *rand.Rand) {
	value := func(timing []int) float64 {
		c.timing = timing
		loss := 0.0
		for _, s := range samples {
			c.settle(s.at)
			for node, predicted := range c.sent {
				if measured := s.sentInAll(node); measured > 0 {
					loss += math.Abs(math.Log(measured / predicted))
				}
			}
		}
		return -loss / float64(len(samples)*c.nodes)
	}
	search := lattice.Search{Box: timingBox, Tries: tries, Heat: contentionHeat, Value: value}
	c.timing, _ = search.From(c.timing, random)
}

// A collisionPoint is one round of a link that loses its frames mostly to collisions.
type collisionPoint struct {
	hazards        hazards
	signalDelivery float64 // predicted, without collisions
	delivery       float64 // measured
}

func (c *contention) collisionPoints(
	samples []*sample, links []link, signalDelivery func(*sample) []float64,
) []collisionPoint {
	// A link tells of collisions only if it has enough frames and a good signal.
	const (
		leastFrames = 10
		goodSignal  = 0.9
	)
	var points []collisionPoint
	for _, s := range samples {
		bySignal := signalDelivery(s)
		c.settle(s.at)
		for i, l := range links {
			if s.offered[l.index] >= leastFrames && bySignal[i] > goodSignal && len(points) < fitPoints {
				delivery, _ := s.delivery(l.index)
				points = append(points, collisionPoint{
					hazards:        c.hazardsOf(l),
					signalDelivery: bySignal[i],
					delivery:       delivery,
				})
			}
		}
	}
	return points
}

// fitHazardWeights minimises the mean error in the links' deliveries.
func (c *contention) fitHazardWeights(points []collisionPoint, tries int, random *rand.Rand) {
	value := func(weights []int) float64 {
		loss := 0.0
		for _, p := range points {
			predicted := p.signalDelivery * p.hazards.survival(weights)
			loss += math.Abs(predicted-p.delivery) / float64(len(points))
		}
		return -loss
	}
	search := lattice.Search{Box: hazardBox, Tries: tries, Heat: contentionHeat, Value: value}
	c.hazardWeights, _ = search.From(c.hazardWeights, random)
}
