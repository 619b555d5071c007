package allocator

import "math"

// certain is the log-odds beyond which a round's count cannot tell more.
const certain = 4

// A sample is one round's measurements, at the settings that were applied.
type sample struct {
	at   []int       // from applied
	sent [][]float64 // by flow and node, in packets a second; NaN if unknown
	// offered holds, by link, the frames that were sent while its receiver counted, or 0 if that is unknown.
	offered []float64
	heard   []float64 // by link: those of them that arrived
}

// linkIndex is the place of a link in a slice that has room for every pair of nodes.
func linkIndex(nodes, from, to int) int { return from*nodes + to }

func newSample(o *Observation) *sample {
	n := len(o.Nodes)
	s := &sample{
		at:      applied(o),
		offered: make([]float64, n*n),
		heard:   make([]float64, n*n),
	}
	for _, f := range o.Flows {
		sent := make([]float64, n)
		for i, node := range o.Nodes {
			if node.Counted == 0 {
				sent[i] = math.NaN()
				continue
			}
			sent[i] = float64(f.Counts[i].Sent) / node.Counted.Seconds()
			for to, listener := range o.Nodes {
				s.offered[linkIndex(n, i, to)] += sent[i] * listener.Counted.Seconds()
			}
			for _, link := range f.Counts[i].Links {
				s.heard[linkIndex(n, link.From, i)] += float64(link.Received)
			}
		}
		s.sent = append(s.sent, sent)
	}
	return s
}

// sentInAll is a node's packets a second, or NaN.
func (s *sample) sentInAll(node int) (sum float64) {
	for _, sent := range s.sent {
		sum += sent[node]
	}
	return sum
}

// delivery is the share of a link's frames that arrived, if that is known.
func (s *sample) delivery(link int) (float64, bool) {
	return min(1, s.heard[link]/s.offered[link]), s.offered[link] >= 1
}

// logOdds gives the log-odds of a link's delivery, and the limit at which its count saturates.
// The limit is 0 if the link was not measured.
func (s *sample) logOdds(link int) (odds, limit float64) {
	offered := s.offered[link]
	if offered < 1 {
		return 0, 0
	}
	heard := min(s.heard[link], offered)
	limit = min(certain, math.Log(2*offered+1))
	// Half a frame more on each side keeps the odds finite when all frames arrive, or none.
	odds = math.Log((heard + 0.5) / (offered - heard + 0.5))
	return clip(odds, limit), limit
}

// logistic turns log-odds into a probability.
func logistic(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

func clip(x, limit float64) float64 { return min(max(x, -limit), limit) }
