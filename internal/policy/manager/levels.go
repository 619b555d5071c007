package manager

import (
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/model/disjoint"
)

// A levelSearch tunes power and contention. Groups of nodes that cannot disturb each other are tuned at the same time.
type levelSearch struct {
	climbers []*climber // those that have not finished
	// promised are the logs that each demand got at the levels that were chosen for it.
	promised []float64
}

func newLevelSearch(n *network, p plan, random *rand.Rand) *levelSearch {
	s := new(levelSearch)
	groupOf := n.groups(p)
	for group := range n.nodes {
		var knobs, demands []int
		for i, k := range n.knobs {
			if groupOf[k.node] == group && k.free() {
				knobs = append(knobs, i)
			}
		}
		for i, d := range n.demands {
			if groupOf[d.ends()[0]] == group {
				demands = append(demands, i)
			}
		}
		if knobs != nil && demands != nil {
			s.climbers = append(s.climbers, &climber{network: n, random: random, knobs: knobs, demands: demands})
		}
	}
	return s
}

func (s *levelSearch) next(p *plan, measured reading) progress {
	logs := measured.logs()
	if s.promised == nil {
		s.promised = slices.Clone(logs)
	}
	var climbing []*climber
	for _, c := range s.climbers {
		var at []int
		for _, knob := range c.knobs {
			at = append(at, p.levels[knob])
		}
		at, made := c.next(at, logs)
		for i, knob := range c.knobs {
			p.levels[knob] = at[i]
		}
		for _, demand := range c.demands {
			s.promised[demand] = c.best.logs[demand]
		}
		switch made {
		case disturbed:
			return disturbed
		case goesOn:
			climbing = append(climbing, c)
		}
	}
	s.climbers = climbing
	if climbing == nil {
		return finished
	}
	return goesOn
}

// groups gives each node the first of those with which it shares a channel or some traffic.
func (n *network) groups(p plan) []int {
	sets := disjoint.New(len(n.nodes))
	for a := range n.nodes {
		for b := range a {
			if n.overlap(a, p.channels[a], b, p.channels[b]) > 0 {
				sets.Unite(a, b)
			}
		}
	}
	for _, d := range n.demands {
		if ends := d.ends(); len(ends) == 2 {
			sets.Unite(ends[0], ends[1])
		}
	}
	groupOf := make([]int, len(n.nodes))
	for node := range groupOf {
		groupOf[node] = sets.First(node)
	}
	return groupOf
}
