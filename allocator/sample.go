package allocator

import "math"

// certain is the log-odds beyond which a round's count cannot tell more.
const certain = 4

// A sample is one round's measurements, at the settings that were applied.
type sample struct {
	at   []int       // dBm of each node
	sent [][]float64 // by flow and node, in packets a second; NaN if unknown
	// By link: the frames that were sent while its receiver counted, 0 if that is
	// unknown, and those that it heard.
	trials, heard []float64
}

func linkIndex(nodes, from, to int) int { return from*nodes + to }

func appliedPowers(o *Observation) []int {
	at := make([]int, len(o.Nodes))
	for i, node := range o.Nodes {
		if node.Power != nil {
			at[i] = int(node.Power.Whole())
		}
	}
	return at
}

func newSample(o *Observation) *sample {
	n := len(o.Nodes)
	s := &sample{at: appliedPowers(o), trials: make([]float64, n*n), heard: make([]float64, n*n)}
	for _, f := range o.Flows {
		sent := make([]float64, n)
		for i, node := range o.Nodes {
			if node.Counted == 0 {
				sent[i] = math.NaN()
				continue
			}
			sent[i] = float64(f.Counts[i].Sent) / node.Counted.Seconds()
			for to, listener := range o.Nodes {
				s.trials[linkIndex(n, i, to)] += sent[i] * listener.Counted.Seconds()
			}
			for _, link := range f.Counts[i].Links {
				s.heard[linkIndex(n, link.From, i)] += float64(link.Received)
			}
		}
		s.sent = append(s.sent, sent)
	}
	return s
}

// delivery is the share of a link's frames that arrived, if that is known.
func (s *sample) delivery(link int) (float64, bool) {
	return min(1, s.heard[link]/s.trials[link]), s.trials[link] >= 1
}

// logOdds is a link's, and the limit at which its count saturates, or 0 if the
// link was not measured.
func (s *sample) logOdds(link int) (odds, limit float64) {
	trials := s.trials[link]
	if trials < 1 {
		return 0, 0
	}
	heard := min(s.heard[link], trials)
	limit = min(certain, math.Log(2*trials+1))
	return clip(math.Log((heard+0.5)/(trials-heard+0.5)), limit), limit
}

func clip(x, limit float64) float64 { return min(max(x, -limit), limit) }
