package allocator

import (
	"cmp"
	"math"
	"time"
)

// certain is the log-odds beyond which a round's count cannot tell more.
const certain = 4

// A sample is one round's measurements, at the settings that were applied.
type sample struct {
	at   []int       // from applied
	sent [][]float64 // by flow and node, in packets a second; NaN if unknown
	// By link: the frames that were sent while its receiver counted, 0 if that is
	// unknown, and those that it heard.
	trials, heard []float64
}

func linkIndex(nodes, from, to int) int { return from*nodes + to }

// applied is the point at which a round was counted: each node's dBm, and then
// its eagerness.
func applied(o *Observation) []int {
	at := make([]int, 2*len(o.Nodes))
	for i, node := range o.Nodes {
		if node.Power != nil {
			at[i] = int(node.Power.Whole())
		}
		at[len(o.Nodes)+i] = eagerness(node.Backoff)
	}
	return at
}

// eagerness is how far a backoff is below 1 ms, in whole dB. One that is not known
// is taken for that of a driver's usual window.
func eagerness(backoff time.Duration) int {
	const usual = 67500 * time.Nanosecond
	return int(math.Round(-10 * math.Log10(1000*cmp.Or(max(0, backoff), usual).Seconds())))
}

func newSample(o *Observation) *sample {
	n := len(o.Nodes)
	s := &sample{at: applied(o), trials: make([]float64, n*n), heard: make([]float64, n*n)}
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

// sentInAll is a node's packets a second, or NaN.
func (s *sample) sentInAll(node int) (sum float64) {
	for _, sent := range s.sent {
		sum += sent[node]
	}
	return sum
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
