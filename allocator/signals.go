package allocator

import (
	"math"
	"math/rand/v2"

	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/internal/policy/response"
)

const (
	// blindSlope is the first guess, in log-odds a dB, for a radio that reports
	// no signal strength: louder is better.
	blindSlope = 0.5
	// fitPoints and fitTries bound the work of one fit.
	fitPoints = 400
	fitTries  = 120
)

// signals is the first guess at how links answer to power, before any secant. A
// link's log-odds of delivery is taken to rise with the margin of its signal over
// the receiver's floor and the other senders:
//
//	slope × (signal − 10 log10(floor + leak × Σ other signals))
//
// Strengths come from the radios' reports, and the three constants are fitted to
// the counts. This is what gives a link that delivers nothing a gradient.
type signals struct {
	nodes     int
	responses *response.Monitor
	gains     []float64 // by link: heard strength over sent power, linear; 0 if never measured
	// contended says that collisions lose frames too, so that a count bounds a
	// margin only from below unless it is near 0.
	contended bool
	shape     []int // the constants, as a point of shapeBox
}

// A shape is the three constants on a lattice: floor, leak and slope, in that order.
const (
	shapeStepsPerDecibel = 2 // for floor and leak
	shapeStepsPerOctave  = 4 // for slope
)

// newShape takes the floor in dBm, the leak in dB, and the binary logarithm of the slope.
func newShape(floor, leak, slopeOctaves float64) []int {
	return []int{
		int(floor * shapeStepsPerDecibel),
		int(leak * shapeStepsPerDecibel),
		int(slopeOctaves * shapeStepsPerOctave),
	}
}

// shapeBox bounds the fit.
var shapeBox = lattice.Box{Low: newShape(-110, -30, -1.5), High: newShape(-20, 25, 1.5)}

// A deliveryCurve holds the constants as the formula uses them.
type deliveryCurve struct {
	floor float64 // mW
	leak  float64 // the share of other senders' power that interferes
	slope float64 // log-odds for each dB
}

func curveOf(shape []int) deliveryCurve {
	return deliveryCurve{
		floor: linear(float64(shape[0]) / shapeStepsPerDecibel),
		leak:  linear(float64(shape[1]) / shapeStepsPerDecibel),
		slope: math.Exp2(float64(shape[2]) / shapeStepsPerOctave),
	}
}

// linear turns decibels into a ratio of powers.
func linear(decibels float64) float64 { return math.Exp(decibels * (math.Ln10 / 10)) }

// logOdds takes a link's signal and the sum of the others at its receiver, in mW.
func (c deliveryCurve) logOdds(signal, others float64) float64 {
	return c.slope * (10 / math.Ln10) * math.Log(signal/(c.floor+c.leak*others))
}

func newSignals(nodes int, r *response.Monitor, contended bool) *signals {
	const (
		firstFloor        = -82 // dBm, the sensitivity that 802.11a demands
		firstLeak         = -5  // dB
		firstSlopeOctaves = 1   // A link then goes from 10% to 90% within about 2 dB.
	)
	return &signals{
		nodes:     nodes,
		responses: r,
		gains:     make([]float64, nodes*nodes),
		contended: contended,
		shape:     newShape(firstFloor, firstLeak, firstSlopeOctaves),
	}
}

// measure moves each link's gain halfway, in dB, to what a round's signal strength shows.
func (s *signals) measure(o *Observation, at []int) {
	for to, node := range o.Nodes {
		for _, signal := range node.Signals {
			measured := linear(float64(signal.Strength) - s.radiated(at, signal.From))
			index := linkIndex(s.nodes, signal.From, to)
			// For a radio that does not follow its setting, only the latest reading is trusted.
			if s.gains[index] == 0 || s.responses.Share(signal.From) < 1 {
				s.gains[index] = measured
			}
			s.gains[index] = math.Sqrt(s.gains[index] * measured)
		}
	}
}

// radiated is a node's power on the air in dBm, give or take a constant of its own.
func (s *signals) radiated(at []int, node int) float64 {
	return s.responses.Share(node) * float64(at[node])
}

// gain falls back on the opposite direction, since paths are reciprocal.
func (s *signals) gain(from, to int) float64 {
	if gain := s.gains[linkIndex(s.nodes, from, to)]; gain > 0 {
		return gain
	}
	return s.gains[linkIndex(s.nodes, to, from)]
}

// arrivals are the powers that reach the receivers, in mW.
type arrivals struct {
	signal []float64 // by entry of a list of links
	total  []float64 // by node
}

func newArrivals(nodes int, links []link) arrivals {
	return arrivals{signal: make([]float64, len(links)), total: make([]float64, nodes)}
}

// propagate fills in the arrivals at a point. The links are in the order of their senders.
func (s *signals) propagate(a arrivals, links []link, at []int) {
	clear(a.total)
	sender := -1
	milliwatts := 0.0
	for i, l := range links {
		if l.from != sender {
			sender = l.from
			milliwatts = linear(s.radiated(at, sender))
		}
		a.signal[i] = l.gain * milliwatts
		a.total[l.to] += a.signal[i]
	}
}

// A signalPoint is one round of one link.
type signalPoint struct {
	signal float64 // mW
	others float64 // mW
	odds   float64 // the log-odds that were measured
	limit  float64 // the log-odds at which that count saturates
}

// fit moves the constants towards what the samples show.
func (s *signals) fit(samples []*sample, links []link, random *rand.Rand) {
	points := s.signalPoints(samples, links, random)
	if len(points) == 0 {
		return
	}
	value := func(shape []int) float64 {
		curve := curveOf(shape)
		loss := 0.0
		for _, p := range points {
			loss += s.loss(curve, p)
		}
		return -loss / float64(len(points))
	}
	const heat = 0.02
	search := lattice.Search{Box: shapeBox, Tries: fitTries, Heat: heat, Value: value}
	s.shape, _ = search.From(s.shape, random)
}

// signalPoints chooses what to fit. Links on their slope say the most and are few, so all of
// them are taken, and of the saturated ones a random part.
func (s *signals) signalPoints(samples []*sample, links []link, random *rand.Rand) []signalPoint {
	var points []signalPoint
	arriving := newArrivals(s.nodes, links)
	keptShare := float64(fitPoints) / float64(len(samples)*len(links))
	for _, sample := range samples {
		s.propagate(arriving, links, sample.at)
		for i, l := range links {
			odds, limit := sample.logOdds(l.index)
			if limit == 0 || l.gain == 0 || len(points) == 2*fitPoints {
				continue
			}
			onSlope := math.Abs(odds) < limit
			if onSlope || random.Float64() < keptShare {
				points = append(points, signalPoint{
					signal: arriving.signal[i],
					others: arriving.total[l.to] - arriving.signal[i],
					odds:   odds,
					limit:  limit,
				})
			}
		}
	}
	return points
}

// loss is the pseudo-Huber loss of a curve at one point. A count that saturated says only
// that the margin was at least so large, or at most so small.
func (s *signals) loss(curve deliveryCurve, p signalPoint) float64 {
	// Collisions alone can take a link down to these log-odds, which are a delivery of 12%.
	const collisionOdds = -2
	mayBeHigher := p.odds >= p.limit || (s.contended && p.odds > collisionOdds)
	mayBeLower := p.odds <= -p.limit

	miss := curve.logOdds(p.signal, p.others) - p.odds
	if (mayBeHigher && miss > 0) || (mayBeLower && miss < 0) {
		return 0
	}
	return math.Sqrt(1+miss*miss) - 1
}
