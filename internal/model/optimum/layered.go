package optimum

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/mac/mmu"
)

// addLayered gives each hop of a flow's tree a rate, which is no more than that of the hop before.
func (p *pricedProgram) addLayered(f *spec.Flow, arcs []arc) []convex.Term {
	deliveries := make([]convex.Term, len(f.Receivers))
	rateInto := map[int]int{}
	for _, hop := range f.Tree {
		// The path leads back to the source, so its first arc is the hop's own.
		path := arcsAlong(arcs, f.Tree.Path(hop.To))
		if path == nil {
			continue
		}
		// A relay has no utility, as a receiver that is away has none.
		var receiver spec.Receiver
		index := f.ReceiverAt(hop.To)
		if index >= 0 {
			receiver = f.Receivers[index]
		}
		rate := p.addLayeredRate(p.startingRate/float64(len(path)), f, receiver)
		rateInto[hop.To] = rate
		if hop.From != f.Source {
			p.AtMost(0, plus(rate), minus(rateInto[hop.From]))
		}
		p.load(f, path[0], rate)
		if receiver.Utility.Weight > 0 {
			deliveries[index] = times(deliveryOver(path), rate)
		}
	}
	return deliveries
}

// addLayeredRate adds a receiver's rate. Between two layers its utility is a straight line, as
// a mix of the two is worth (Kar 9). That takes a variable for each layer, so with too many
// the smooth utility stands in.
func (p *pricedProgram) addLayeredRate(start float64, f *spec.Flow, r spec.Receiver) int {
	if r.Utility.Weight == 0 || p.goal == requirementsOnly || p.hasTooManyLayers() {
		return p.addRate(start, r.Utility, r.Require, f.Rate)
	}
	rate := p.addRate(start, mmu.Utility{}, r.Require, f.Rate)
	partsLessRate := []convex.Term{minus(rate)}
	below := 0.0
	for _, layer := range f.Layers {
		slope := (r.Utility.Value(below+layer) - r.Utility.Value(below)) / layer
		part := p.Variable(min(start, layer)/float64(2*len(f.Layers)), mmu.Utility{Weight: slope})
		p.AtMost(layer, plus(part))
		partsLessRate = append(partsLessRate, plus(part))
		below += layer
	}
	p.AtMost(0, partsLessRate...)
	return rate
}

func (p *pricedProgram) hasTooManyLayers() bool {
	variables := 0
	for _, f := range p.experiment.Flows {
		variables += len(f.Layers) * len(f.Receivers)
	}
	return variables > maxPricedVariables/2
}
