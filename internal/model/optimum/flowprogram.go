package optimum

import (
	"fmt"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/mac/mmu"
)

// maxFlowProgramNodes is the largest network for which a plan solves the flow-based program.
const maxFlowProgramNodes = 8

// These are in packets a second.
const (
	// weakestLink is the least that a link must carry to be in the program.
	weakestLink = 0.01
	// relayLeak lets a relay send a little more than it gets, so that there is a point to start from.
	relayLeak      = 1e-4
	startingFlow   = relayLeak / 1000
	flowProgramGap = 1e-3
)

// A flowProgram is Su's flow-based one, (2.35) to (2.42), at given settings: each node splits its
// time among unicast links, and each receiver has a flow of its own within them. It is the
// baseline that knows nothing of overhearing.
type flowProgram struct {
	convex.Problem
	nodes  int
	source int
	links  []unicastLink
}

type unicastLink struct {
	from, to int
	// rate is what arrives if the sender gives the link all of its time.
	rate float64
	// timeShare is the variable for the share that it does give.
	timeShare int
}

// flowProgramRate returns the rate of a flow's worst receiver.
func flowProgramRate(network rank.Hyperarcs, f *spec.Flow) (float64, error) {
	p := flowProgram{nodes: network.Nodes(), source: f.Source}
	p.addLinks(network)
	worst := p.Variable(startingFlow, mmu.Utility{Weight: 1})
	for _, receiver := range f.Receivers {
		p.addReceiver(receiver.Node, worst)
	}
	solution, err := p.Solve(flowProgramGap)
	if err != nil {
		return 0, fmt.Errorf("solve the flow-based program of %s: %w", f.Name, err)
	}
	return solution[worst], nil
}

func (p *flowProgram) addLinks(network rank.Hyperarcs) {
	timeShares := make([][]convex.Term, p.nodes)
	for to := range p.nodes {
		network.Chain([]int{to}, func(_, from int, rate float64) {
			if from == to || to == p.source || rate <= weakestLink {
				return
			}
			timeShare := p.Variable(0.5/float64(p.nodes), nil)
			p.links = append(p.links, unicastLink{from: from, to: to, rate: rate, timeShare: timeShare})
			timeShares[from] = append(timeShares[from], plus(timeShare))
		})
	}
	for _, terms := range timeShares {
		p.AtMost(1, terms...)
	}
}

// addReceiver adds a flow that brings a node at least the rate of the variable worst.
func (p *flowProgram) addReceiver(receiver, worst int) {
	// A node's surplus is what leaves it, less what comes to it.
	surplus := make([][]convex.Term, p.nodes)
	surplus[receiver] = []convex.Term{plus(worst)}
	for _, link := range p.links {
		if link.from == receiver {
			continue
		}
		flow := p.Variable(startingFlow, nil)
		p.AtMost(0, plus(flow), times(-link.rate, link.timeShare))
		surplus[link.from] = append(surplus[link.from], plus(flow))
		surplus[link.to] = append(surplus[link.to], minus(flow))
	}
	for node, terms := range surplus {
		if node != p.source {
			p.AtMost(relayLeak, terms...)
		}
	}
}

// withoutUnreached returns a flow without the receivers that nothing reaches at a point, unless
// that is all of them.
func (p *Problem) withoutUnreached(point []int, flow int) *spec.Flow {
	f := p.experiment.Flows[flow]
	var reached []spec.Receiver
	for i, cut := range p.Cuts(point)[flow] {
		if cut >= unreachable {
			reached = append(reached, f.Receivers[i])
		}
	}
	if reached != nil {
		f.Receivers = reached
	}
	return &f
}

// ascendFlowProgram climbs from a point to the settings at which the flow-based program is best.
// It takes few steps, since each solves many programs.
func (p *Problem) ascendFlowProgram(start []float64) ([]int, error) {
	var failure error
	flowRates := func(settings []Setting) [][]float64 {
		var rates [][]float64
		for i := range p.experiment.Flows {
			rate, err := flowProgramRate(p.guidedNetwork(settings, i), &p.experiment.Flows[i])
			if err != nil {
				failure = err
			}
			rates = append(rates, []float64{rate})
		}
		return rates
	}
	best := ascent{problem: p, rates: flowRates, maxSteps: 4, finalTries: 20}.from(start)
	if failure != nil {
		return nil, failure
	}
	return best, nil
}
