package allocator

import "fmt"

const (
	// evidence is the sum of squared power steps, in dB², on which a radio is judged.
	evidence = 60
	// A radio that delivers less than this share of a step is stuck, and one that
	// delivers more than faithful is taken at its word.
	stuck, faithful = 0.12, 0.75
)

// responses find out how much of a change of power each radio puts on the air, from
// the strengths at which others hear it. Some read back whatever they were told.
type responses struct {
	nodes       int
	last        []heardAt // by link
	moved, seen []float64 // by node: Σ step², and Σ step × change of strength
	told        []bool
}

type heardAt struct {
	power, strength float64
	known           bool
}

func newResponses(nodes int) *responses {
	return &responses{nodes, make([]heardAt, nodes*nodes), make([]float64, nodes), make([]float64, nodes), make([]bool, nodes)}
}

// measure returns what is newly worth telling.
func (r *responses) measure(o *Observation, at []int) (notes []string) {
	for to, node := range o.Nodes {
		for _, signal := range node.Signals {
			last, now := &r.last[linkIndex(r.nodes, signal.From, to)], heardAt{float64(at[signal.From]), float64(signal.Strength), true}
			if step := now.power - last.power; last.known {
				r.moved[signal.From] += step * step
				r.seen[signal.From] += step * (now.strength - last.strength)
			}
			*last = now
		}
	}
	for i, node := range o.Nodes {
		if share := r.share(i); share == 0 && !r.told[i] {
			notes = append(notes, node.Name+" accepts power commands, but nothing changes on the air: the allocator no longer adjusts its power")
		} else if share < 1 && !r.told[i] {
			notes = append(notes, fmt.Sprintf("%s puts only about %.0f%% of each change of power on the air", node.Name, 100*share))
		} else {
			continue
		}
		r.told[i] = true
	}
	return notes
}

// share is 1 until there is evidence, and 0 for a radio that is stuck.
func (r *responses) share(node int) float64 {
	share := r.seen[node] / r.moved[node]
	if r.moved[node] < evidence || share > faithful {
		return 1
	} else if share < stuck {
		return 0
	}
	return share
}
