package allocator

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/model/secant"
	"github.com/airloop/airloop/internal/policy/response"
)

const (
	// The secants span from fewestSamples to mostSamples rounds: as many as keep the
	// count of links times rounds within sampleBudget.
	fewestSamples = 4
	mostSamples   = 24
	sampleBudget  = 16_000

	// hopeless is the log-odds of a link that was not heard even with its sender at its loudest.
	hopeless = -200
	// marginWeight is how much of a margin past certainty still counts. It leads the
	// search towards links that are down, and away from the edge of those that are up.
	marginWeight = 0.15
)

// A link is one that has been heard, or may be.
type link struct {
	from, to int
	index    int     // from linkIndex
	gain     float64 // 0 if the radio reports no strength
}

// A model predicts the network at settings that have not been tried: a first
// guess from signal strengths, corrected by the secants.
type model struct {
	nodes      int
	signals    *signals
	contention *contention // nil unless backoffs are adjusted
	heard      []bool      // by link: it has carried a frame at some time
	surveyed   []bool      // by node: it has sent at its loudest
	samples    []*sample   // the oldest first

	links           []link // in the order of their senders
	secants         *secant.Model
	withoutJacobian bool

	// Each prediction reuses this memory.
	network     network
	arriving    arrivals
	guess       []float64 // by entry of links, in log-odds
	corrections []float64 // laid out as the result of residuals is
}

func newModel(nodes int, r *response.Monitor, contended bool) *model {
	m := &model{
		nodes:    nodes,
		signals:  newSignals(nodes, r, contended),
		heard:    make([]bool, nodes*nodes),
		surveyed: make([]bool, nodes),
	}
	if contended {
		m.contention = newContention(nodes)
	}
	return m
}

// learn takes a round in which every node was sending.
func (m *model) learn(o *Observation, random *rand.Rand) *sample {
	s := newSample(o)
	tooOld := max(0, len(m.samples)+1-m.span())
	m.samples = append(m.samples[tooOld:], s)

	m.signals.measure(o, s.at)
	m.listLinks(o, s)
	m.signals.fit(m.samples, m.links, random)
	if m.contention != nil {
		m.contention.findNeighbours(m.heard)
		m.contention.fit(m.samples, m.links, m.signalDelivery, random)
	}

	points := make([][]int, len(m.samples))
	outputs := make([][]float64, len(m.samples))
	for i, sample := range m.samples {
		points[i] = sample.at
		outputs[i] = m.residuals(sample)
	}
	m.corrections = make([]float64, len(outputs[0]))
	m.secants = secant.Fit(points, outputs)
	if m.withoutJacobian {
		m.secants.Flatten()
	}
	return s
}

// residuals lists what the first guess misses in a sample: each link's log-odds, and then the
// logarithm of each node's sending rate in each flow. What was not measured is NaN.
func (m *model) residuals(s *sample) []float64 {
	m.firstGuess(s.at)
	residuals := make([]float64, len(m.links), len(m.links)+len(s.sent)*m.nodes)
	for i, l := range m.links {
		odds, limit := s.logOdds(l.index)
		if limit == 0 {
			residuals[i] = math.NaN()
			continue
		}
		residuals[i] = odds - clip(m.guess[i], limit)
	}
	for _, sentInFlow := range s.sent {
		for node, sent := range sentInFlow {
			residuals = append(residuals, math.Log1p(sent)-m.logSentGuess(node))
		}
	}
	return residuals
}

// listLinks finds the links between nodes that are still there, and makes room to predict them.
func (m *model) listLinks(o *Observation, s *sample) {
	m.links = m.links[:0]
	for from := range m.nodes {
		for to := range m.nodes {
			index := linkIndex(m.nodes, from, to)
			if s.heard[index] > 0 {
				m.heard[index] = true
			}
			if from == to || o.Nodes[from].Gone || o.Nodes[to].Gone {
				continue
			}
			gain := m.signals.gain(from, to)
			if m.heard[index] || gain > 0 {
				m.links = append(m.links, link{from: from, to: to, index: index, gain: gain})
			}
		}
	}
	m.arriving = newArrivals(m.nodes, m.links)
	m.guess = make([]float64, len(m.links))
	m.network = newNetwork(m.nodes, len(s.sent), m.links)
}

// span is how many samples are kept. A large network can afford fewer.
func (m *model) span() int {
	affordable := sampleBudget / (1 + len(m.links))
	if m.contention != nil {
		affordable /= 2
	}
	return min(mostSamples, max(fewestSamples, affordable))
}

// logSentGuess is log(1 + a node's packets a second), at the point of the last firstGuess.
// Without contention there is no guess, and the secants carry the whole rate.
func (m *model) logSentGuess(node int) float64 {
	if m.contention == nil {
		return 0
	}
	return math.Log1p(m.contention.sent[node])
}

// signalDelivery is the share of each link's frames that would arrive without collisions.
func (m *model) signalDelivery(s *sample) []float64 {
	m.signalGuess(s.at)
	delivery := make([]float64, len(m.guess))
	for i, odds := range m.guess {
		delivery[i] = logistic(odds)
	}
	return delivery
}

// firstGuess fills in each link's log-odds, from its signal and from collisions.
func (m *model) firstGuess(at []int) {
	m.signalGuess(at)
	c := m.contention
	if c == nil {
		return
	}
	c.settle(at)
	for i, l := range m.links {
		// These are the log-odds of survives × logistic(guess), kept finite for a perfect link.
		const leastLoss = 1e-9
		survives := c.hazardsOf(l).survival(c.hazardWeights)
		m.guess[i] = math.Log(survives / (math.Exp(-m.guess[i]) + 1 - survives + leastLoss))
	}
}

// signalGuess fills in each link's log-odds, from its signal alone.
func (m *model) signalGuess(at []int) {
	m.signals.propagate(m.arriving, m.links, at)
	curve := curveOf(m.signals.shape)
	latest := m.samples[len(m.samples)-1]
	for i, l := range m.links {
		switch {
		case l.gain == 0:
			m.guess[i] = blindSlope * float64(at[l.from]-latest.at[l.from])
			if m.contention != nil {
				m.guess[i] += certain // What the link loses is put down to collisions.
			}
		case !m.heard[l.index] && m.surveyed[l.from]:
			// The link only interferes.
			m.guess[i] = hopeless
		default:
			signal := m.arriving.signal[i]
			m.guess[i] = curve.logOdds(signal, m.arriving.total[l.to]-signal)
		}
	}
}

// predict returns the network at some settings. It is valid until the next call.
func (m *model) predict(at []int) *network {
	m.firstGuess(at)
	m.secants.Predict(m.corrections, at)
	for i, guess := range m.guess {
		clipped := clip(guess, certain)
		m.network.delivery[i] = logistic(clipped + marginWeight*(guess-clipped) + m.corrections[i])
	}
	for i, correction := range m.corrections[len(m.links):] {
		logSent := correction + m.logSentGuess(i%m.nodes)
		m.network.sent[i] = max(0, math.Exp(logSent)-1)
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
		reached := m.reachableFrom(f.Source)
		for _, receiver := range f.Receivers {
			if !reached[receiver] && o.Nodes[receiver].Counted > 0 {
				receivers = append(receivers, receiver)
			}
		}
	}
	return receivers
}

// reachableFrom marks each node to which a chain of links that were ever heard leads.
func (m *model) reachableFrom(source int) []bool {
	reached := make([]bool, m.nodes)
	reached[source] = true
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		for to := range m.nodes {
			if !reached[to] && m.heard[linkIndex(m.nodes, from, to)] {
				reached[to] = true
				queue = append(queue, to)
			}
		}
	}
	return reached
}
