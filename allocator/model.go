package allocator

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/policy/response"
)

// memory is how many rounds the secants span.
const memory = 24

// A link is one that has been heard, or may be.
type link struct {
	from, to int
	index    int     // in a sample
	gain     float64 // 0 if the radio reports no strength
}

// A model predicts the network at settings that have not been tried: a first
// guess from signal strengths, corrected by the secants.
type model struct {
	nodes      int
	signals    *signals
	contention *contention // nil unless backoffs are adjusted
	heard      []bool      // by link, ever
	surveyed   []bool      // by node: it has sent at its loudest
	samples    []*sample

	links           []link // in the order of their senders
	secants         *secants
	withoutJacobian bool

	// Room for predictions.
	network              network
	signal, total, guess []float64
	outputs              []float64
}

func newModel(nodes int, r *response.Monitor, contended bool) *model {
	m := &model{
		nodes: nodes, signals: newSignals(nodes, r, contended), total: make([]float64, nodes),
		heard: make([]bool, nodes*nodes), surveyed: make([]bool, nodes),
	}
	if contended {
		m.contention = newContention(nodes)
	}
	return m
}

// learn takes a round in which every node was sending.
func (m *model) learn(o *Observation, random *rand.Rand) *sample {
	s := newSample(o)
	m.samples = append(m.samples[max(0, len(m.samples)+1-m.span()):], s)
	m.signals.measure(o, s.at)
	m.listLinks(o, s)
	m.signals.fit(m.samples, m.links, random)
	if m.contention != nil {
		m.contention.meet(m.heard)
		m.contention.fit(m.samples, m.links, m.throughSignal, random)
	}

	// The outputs are each link's miss in log-odds, then the miss in the
	// logarithm of each node's sending rate in each flow.
	points, outputs := make([][]int, len(m.samples)), make([][]float64, len(m.samples))
	for t, sample := range m.samples {
		m.firstGuess(sample.at)
		row := make([]float64, len(m.links), len(m.links)+len(sample.sent)*m.nodes)
		for i, l := range m.links {
			odds, limit := sample.logOdds(l.index)
			if row[i] = odds - clip(m.guess[i], limit); limit == 0 {
				row[i] = math.NaN()
			}
		}
		for i, sent := range slices.Concat(sample.sent...) {
			row = append(row, math.Log1p(sent)-m.sentGuess(i))
		}
		points[t], outputs[t] = sample.at, row
	}
	m.outputs = make([]float64, len(outputs[0]))
	m.secants = fitSecants(points, outputs)
	if m.withoutJacobian {
		m.secants.solved.Zero()
	}
	return s
}

func (m *model) listLinks(o *Observation, s *sample) {
	m.links = m.links[:0]
	for from := range m.nodes {
		for to := range m.nodes {
			index := linkIndex(m.nodes, from, to)
			m.heard[index] = m.heard[index] || s.heard[index] > 0
			if gain := m.signals.gain(from, to); (m.heard[index] || gain > 0) && from != to && !o.Nodes[from].Gone && !o.Nodes[to].Gone {
				m.links = append(m.links, link{from, to, index, gain})
			}
		}
	}
	m.signal, m.guess = make([]float64, len(m.links)), make([]float64, len(m.links))
	m.network = newNetwork(m.nodes, len(s.sent), m.links)
}

// span is how many samples are kept. A large network can afford fewer.
func (m *model) span() int {
	affordable := 16_000 / (1 + len(m.links))
	if m.contention != nil {
		affordable /= 2
	}
	return min(memory, max(4, affordable))
}

func (m *model) sentGuess(output int) float64 {
	if m.contention == nil {
		return 0
	}
	return math.Log1p(m.contention.sent[output%m.nodes])
}

func (m *model) throughSignal(s *sample) []float64 {
	m.signalGuess(s.at)
	through := make([]float64, len(m.guess))
	for i, odds := range m.guess {
		through[i] = 1 / (1 + math.Exp(-odds))
	}
	return through
}

// firstGuess fills in each link's log-odds.
func (m *model) firstGuess(at []int) {
	m.signalGuess(at)
	if c := m.contention; c != nil {
		c.settle(at)
		for i, l := range m.links {
			hidden, equalSlot := c.exposure(l)
			survives := survival(c.harm, hidden, equalSlot)
			m.guess[i] = math.Log(survives / (math.Exp(-m.guess[i]) + 1 - survives + 1e-9))
		}
	}
}

func (m *model) signalGuess(at []int) {
	m.signals.arriving(m.signal, m.total, m.links, at)
	curve := curveOf(m.signals.shape)
	for i, l := range m.links {
		switch {
		case l.gain == 0:
			m.guess[i] = blindSlope * float64(at[l.from]-m.samples[len(m.samples)-1].at[l.from])
			if m.contention != nil {
				m.guess[i] += certain // what it loses is put down to collisions
			}
		case !m.heard[l.index] && m.surveyed[l.from]:
			// It only interferes.
			m.guess[i] = -hopeless
		default:
			m.guess[i] = curve.logOdds(m.signal[i], m.total[l.to]-m.signal[i])
		}
	}
}

const (
	hopeless = 200
	// beyond is how much of a margin past certainty still counts. It leads the
	// search towards links that are down, and away from the edge of those that are up.
	beyond = 0.15
)

// predict returns the network at some settings. It is valid until the next call.
func (m *model) predict(at []int) *network {
	m.firstGuess(at)
	m.secants.predict(m.outputs, at)
	for i, guess := range m.guess {
		within := clip(guess, certain)
		m.network.delivery[i] = 1 / (1 + math.Exp(-within-beyond*(guess-within)-m.outputs[i]))
	}
	for i, logSent := range m.outputs[len(m.links):] {
		m.network.sent[i] = max(0, math.Exp(logSent+m.sentGuess(i))-1)
	}
	return &m.network
}

// measured returns the network as a sample found it. Where a report was missing,
// the prediction stands in.
func (m *model) measured(s *sample) *network {
	n := m.predict(s.at)
	for i, l := range m.links {
		if delivery, known := s.delivery(l.index); known {
			n.delivery[i] = delivery
		}
	}
	for i, sent := range slices.Concat(s.sent...) {
		if !math.IsNaN(sent) {
			n.sent[i] = sent
		}
	}
	return n
}

// unreached lists the receivers to which no chain of links that were ever heard
// leads, once every node has been loud.
func (m *model) unreached(o *Observation) (receivers []int) {
	for i, node := range o.Nodes {
		if !m.surveyed[i] && !node.Gone {
			return nil
		}
	}
	for _, f := range o.Flows {
		reached := make([]bool, m.nodes)
		reached[f.Source] = true
		for next := []int{f.Source}; len(next) > 0; next = next[1:] {
			for to := range m.nodes {
				if !reached[to] && m.heard[linkIndex(m.nodes, next[0], to)] {
					reached[to], next = true, append(next, to)
				}
			}
		}
		for _, receiver := range f.Receivers {
			if !reached[receiver] && o.Nodes[receiver].Counted > 0 {
				receivers = append(receivers, receiver)
			}
		}
	}
	return receivers
}
