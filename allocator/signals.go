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
	shape     []int // the constants, as a point of shapes
}

// shapes holds floor and leak in half dB, and slope in quarter octaves.
var shapes = lattice.Box{Low: []int{-220, -60, -6}, High: []int{-40, 50, 6}}

type deliveryCurve struct{ floor, leak, slope float64 }

func curveOf(shape []int) deliveryCurve {
	return deliveryCurve{linear(float64(shape[0]) / 2), linear(float64(shape[1]) / 2), math.Exp2(float64(shape[2]) / 4)}
}

func linear(decibels float64) float64 { return math.Exp(decibels * (math.Ln10 / 10)) }

func (r deliveryCurve) logOdds(signal, others float64) float64 {
	return r.slope * (10 / math.Ln10) * math.Log(signal/(r.floor+r.leak*others))
}

// newSignals starts from the sensitivity that 802.11a demands, -82 dBm, and a
// link that goes from 10% to 90% within 2 dB.
func newSignals(nodes int, r *response.Monitor, contended bool) *signals {
	return &signals{nodes: nodes, responses: r, contended: contended, gains: make([]float64, nodes*nodes), shape: []int{-164, -10, 4}}
}

func (s *signals) measure(o *Observation, at []int) {
	for to, node := range o.Nodes {
		for _, signal := range node.Signals {
			gain, measured := &s.gains[linkIndex(s.nodes, signal.From, to)], linear(float64(signal.Strength)-s.radiated(at, signal.From))
			if *gain == 0 || s.responses.Share(signal.From) < 1 {
				*gain = measured
			}
			*gain = math.Sqrt(*gain * measured)
		}
	}
}

// radiated is a node's power on the air, give or take a constant of its own.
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

// arriving fills in each link's signal in mW, and the total at each receiver.
func (s *signals) arriving(signal, total []float64, links []link, at []int) {
	clear(total)
	sender, milliwatts := -1, 0.0
	for i, l := range links {
		if l.from != sender {
			sender, milliwatts = l.from, linear(s.radiated(at, l.from))
		}
		signal[i] = l.gain * milliwatts
		total[l.to] += signal[i]
	}
}

// fit moves the constants towards what the samples show. A count that saturated
// says only that the margin was at least so large, or at most so small.
func (s *signals) fit(samples []*sample, links []link, random *rand.Rand) {
	type point struct{ signal, others, odds, limit float64 }
	var points []point
	signal, total := make([]float64, len(links)), make([]float64, s.nodes)
	keep := float64(fitPoints) / float64(len(samples)*len(links))
	for _, sample := range samples {
		s.arriving(signal, total, links, sample.at)
		for i, l := range links {
			// Links on their slope say the most, and are few.
			if odds, limit := sample.logOdds(l.index); limit > 0 && l.gain > 0 && len(points) < 2*fitPoints && (math.Abs(odds) < limit || random.Float64() < keep) {
				points = append(points, point{signal[i], total[l.to] - signal[i], odds, limit})
			}
		}
	}
	if len(points) == 0 {
		return
	}
	search := lattice.Search{Box: shapes, Tries: fitTries, Heat: 0.02, Value: func(shape []int) float64 {
		r, loss := curveOf(shape), 0.0
		for _, p := range points {
			miss := r.logOdds(p.signal, p.others) - p.odds
			if (p.odds >= p.limit || s.contended && p.odds > -2) && miss > 0 || p.odds <= -p.limit && miss < 0 {
				continue
			}
			loss += math.Sqrt(1+miss*miss) - 1
		}
		return -loss / float64(len(points))
	}}
	s.shape, _ = search.From(s.shape, random)
}
