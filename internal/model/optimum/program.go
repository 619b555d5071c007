package optimum

import (
	"cmp"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/mac/mmu"
)

// requirementWeight is K of Paschos (30): a required packet is worth so many times the
// steepest of the utilities.
const requirementWeight = 1e4

// A rateProgram is what the convex programs of multirate and of priced flows have in common:
// rates that take the time of resources. A resource is a radio or one direction of a wire.
// Radios are numbered as their nodes are, and the two directions of each wire follow.
type rateProgram struct {
	convex.Problem
	experiment *spec.Experiment
	truth      *emulator.Truth
	// loads are the terms that add up to the share of each resource's time that is used.
	loads map[int][]convex.Term
	air   *airModel
	// needs hold the radios' loads again, link by link, for the case in which radios must share the air.
	needs []airNeed
	forks []branches
	// joined names each fork and set of its listeners for which addJointNeeds has added a need.
	joined map[string]bool
	// steepest is the largest slope of a utility, near the rates that the flows will get.
	steepest     float64
	requirements []requirement
}

// A requirement is a rate that the file asks for, and the variable for how much of it is met.
type requirement struct {
	rate float64
	met  int
}

func newRateProgram(e *spec.Experiment) rateProgram {
	truth := emulator.NewTruth(e)
	return rateProgram{
		experiment: e,
		truth:      truth,
		loads:      map[int][]convex.Term{},
		air:        &airModel{experiment: e, truth: truth, listeners: map[int][]int{}},
		joined:     map[string]bool{},
	}
}

func times(factor float64, variable int) convex.Term {
	return convex.Term{Variable: variable, Times: factor}
}

func plus(variable int) convex.Term  { return times(1, variable) }
func minus(variable int) convex.Term { return times(-1, variable) }

// allowForSlope raises steepest to a utility's slope at a tenth of a rate.
func (p *rateProgram) allowForSlope(u mmu.Utility, rate float64) {
	p.steepest = max(p.steepest, u.Slope(rate/10))
}

// require rewards a variable steeply until it reaches a rate. Unlike a constraint, that leaves
// the program a solution when the rate cannot be had.
func (p *rateProgram) require(variable int, start, rate float64) {
	met := p.Variable(min(start, rate)/2, mmu.Utility{Weight: requirementWeight * p.steepest})
	p.AtMost(rate, plus(met))
	p.AtMost(0, plus(met), minus(variable))
	p.requirements = append(p.requirements, requirement{rate: rate, met: met})
}

// load has a variable of a flow use an arc, whose far end may be everyListener.
func (p *rateProgram) load(f *spec.Flow, a arc, variable int) {
	p.loads[a.resource] = append(p.loads[a.resource], times(1/a.capacity, variable))
	if p.isRadio(a.resource) {
		p.needAir(p.transmissionOn(f, a.from, a.to), variable, a.capacity)
	}
}

func (p *rateProgram) transmissionOn(f *spec.Flow, from, to int) transmission {
	e := p.experiment
	rate := cmp.Or(spec.LinkRate(e.Links, from, to), e.Nodes[from].Radio.BitRate())
	return transmission{from: from, to: to, rate: rate, body: f.FrameSize()}
}

func (p *rateProgram) usedResources() []int { return slices.Sorted(maps.Keys(p.loads)) }

func (p *rateProgram) isRadio(resource int) bool { return resource < len(p.experiment.Nodes) }

// wireEnds takes a resource that is not a radio.
func (p *rateProgram) wireEnds(resource int) (from, to int) {
	direction := resource - len(p.experiment.Nodes)
	ends := p.experiment.Wires[direction/2].Between
	if direction%2 == 0 {
		return ends[0], ends[1]
	}
	return ends[1], ends[0]
}
