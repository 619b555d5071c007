package optimum

import (
	"fmt"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/mac/mmu"
)

// maxFlowNodes is the largest network for the flow-based program.
const maxFlowNodes = 8

// flowProgramRate solves Su's flow-based program, (2.35) to (2.42), at given settings:
// each node splits its time among unicast links, and each receiver has a flow of
// its own within them. It is the baseline that knows nothing of overhearing.
func flowProgramRate(h rank.Hyperarcs, f *spec.Flow) (float64, error) {
	const (
		weakest = 0.01 // packets a second, for a link to count
		// leak lets a relay send a trace more than it gets, so that there is a point to start from.
		leak = 1e-4
		tiny = leak / 1000
	)
	type link struct {
		from, to, time int
		rate           float64
	}
	var p convex.Problem
	var links []link
	times := make([][]convex.Term, h.Nodes())
	for to := range h.Nodes() {
		h.Chain([]int{to}, func(_, from int, rate float64) {
			if from != to && to != f.Source && rate > weakest {
				l := link{from, to, p.Variable(0.5/float64(h.Nodes()), nil), rate}
				links, times[from] = append(links, l), append(times[from], convex.Term{Variable: l.time, Times: 1})
			}
		})
	}
	for _, terms := range times {
		p.AtMost(1, terms...)
	}
	worst := p.Variable(tiny, mmu.Utility{Weight: 1})
	for _, receiver := range f.Receivers {
		surplus := make([][]convex.Term, h.Nodes()) // what leaves a node, less what comes
		surplus[receiver.Node] = []convex.Term{{Variable: worst, Times: 1}}
		for _, l := range links {
			if l.from != receiver.Node {
				flow := p.Variable(tiny, nil)
				p.AtMost(0, convex.Term{Variable: flow, Times: 1}, convex.Term{Variable: l.time, Times: -l.rate})
				surplus[l.from] = append(surplus[l.from], convex.Term{Variable: flow, Times: 1})
				surplus[l.to] = append(surplus[l.to], convex.Term{Variable: flow, Times: -1})
			}
		}
		for node, terms := range surplus {
			if node != f.Source {
				p.AtMost(leak, terms...)
			}
		}
	}
	solution, err := p.Solve(1e-3)
	if err != nil {
		return 0, fmt.Errorf("solve the flow-based program of %s: %w", f.Name, err)
	}
	return solution[worst], nil
}

// reached returns a flow without the receivers that nothing reaches, unless that is all of them.
func (p *Problem) reached(point []int, flow int) *spec.Flow {
	f, cuts := p.experiment.Flows[flow], p.Cuts(point)[flow]
	var receivers []spec.Receiver
	for i, receiver := range f.Receivers {
		if cuts[i] >= unreachable {
			receivers = append(receivers, receiver)
		}
	}
	if receivers != nil {
		f.Receivers = receivers
	}
	return &f
}

// ascendFlowProgram climbs from a point to the settings at which the flow-based program is best.
func (p *Problem) ascendFlowProgram(point []float64) ([]int, error) {
	var failure error
	flowRates := func(settings []Setting) (rates [][]float64) {
		for i := range p.experiment.Flows {
			rate, err := flowProgramRate(p.network(settings, i, trace), &p.experiment.Flows[i])
			if err != nil {
				failure = err
			}
			rates = append(rates, []float64{rate})
		}
		return rates
	}
	best := p.ascend(point, flowRates, 4, 20)
	if failure != nil {
		return nil, failure
	}
	return best, nil
}
