package optimum

import (
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
)

const (
	// maxVariables keeps the solver within a second or so.
	maxVariables = 300
	// penalty is K of Paschos (30), over the steepest utility at its offered rate.
	penalty = 1e4
)

// trees solves Paschos (7), (20) and (29) for an experiment's multirate flows. A
// variable is the rate that arrives over one link. It returns nil if there are too many,
// or if the solver fails.
func trees(e *spec.Experiment) [][]float64 {
	truth := emulator.NewTruth(e)
	p := treeProblem{shares: map[int][]convex.Term{}}
	for i := range e.Flows {
		f := &e.Flows[i]
		for _, r := range f.Receivers {
			p.scale = max(p.scale, r.Utility.Slope(schedule.Offered(e, f)/10))
		}
	}
	variables := make([][]int, len(e.Flows))
	for i := range e.Flows {
		variables[i] = p.addFlow(e, &e.Flows[i], truth)
	}
	p.addResources(e, truth)
	if p.Size() > maxVariables {
		return nil
	}
	solution, err := p.Solve(1e-6 * p.scale * p.least)
	if err != nil {
		return nil
	}
	rates := make([][]float64, len(e.Flows))
	for i, f := range e.Flows {
		for _, r := range f.Receivers {
			rates[i] = append(rates[i], solution[variables[i][f.HopTo(r.Node)]])
		}
	}
	return rates
}

type treeProblem struct {
	convex.Problem
	shares       map[int][]convex.Term // of each resource's time
	scale, least float64               // of slopes, and of offered rates
}

func (p *treeProblem) addFlow(e *spec.Experiment, f *spec.Flow, truth *emulator.Truth) []int {
	links, offered := schedule.Links(e, f, truth.Attempt), schedule.Offered(e, f)
	if p.least == 0 || offered < p.least {
		p.least = offered
	}
	variables, starts := make([]int, len(links)), make([]float64, len(links))
	for k, l := range links {
		delivery, before := max(l.Delivery, 1e-6), offered
		if l.Parent >= 0 {
			before = starts[l.Parent]
		}
		starts[k] = 0.9 * delivery * min(before, l.Capacity/maxVariables)
		var utility convex.Utility
		if l.Receiver != nil && schedule.SchedulerOf(e).Policy == mmu.MMT {
			utility = mmu.Utility{Weight: p.scale}
		} else if l.Receiver != nil {
			utility = l.Receiver.Utility
		}
		x := p.Variable(starts[k], utility)
		variables[k], p.shares[l.Resource] = x, append(p.shares[l.Resource], convex.Term{Variable: x, Times: 1 / (delivery * l.Capacity)})
		if sent := (convex.Term{Variable: x, Times: 1 / delivery}); l.Parent < 0 {
			p.AtMost(offered, sent)
		} else {
			p.AtMost(0, sent, convex.Term{Variable: variables[l.Parent], Times: -1})
		}
		if l.Receiver != nil && l.Receiver.Require > 0 && schedule.SchedulerOf(e).Policy != mmu.MMT {
			met := convex.Term{Variable: p.Variable(min(starts[k], l.Receiver.Require)/2, mmu.Utility{Weight: penalty * p.scale}), Times: 1}
			p.AtMost(l.Receiver.Require, met)
			p.AtMost(0, met, convex.Term{Variable: x, Times: -1})
		}
	}
	return variables
}

func (p *treeProblem) addResources(e *spec.Experiment, truth *emulator.Truth) {
	for resource := range len(e.Nodes) + 2*len(e.Wires) {
		if terms := p.shares[resource]; terms != nil && resource < len(e.Nodes) {
			p.AtMost(1, sharedAir(truth, p.shares, resource)...)
		} else if terms != nil {
			p.AtMost(1, terms...)
		}
	}
}

// sharedAir has radios that all hear each other share one channel's time.
func sharedAir(truth *emulator.Truth, shares map[int][]convex.Term, radio int) (terms []convex.Term) {
	for _, node := range truth.Sharing(radio, func(node int) bool { return shares[node] != nil }) {
		terms = append(terms, shares[node]...)
	}
	return terms
}
