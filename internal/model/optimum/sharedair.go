package optimum

import (
	"errors"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
)

// A program shares the time among sets of transmissions. They are too many to list, so it starts with each
// transmission alone, and adds the sets that its solution's prices show to be worth their time (column generation).

const (
	// maxSetRounds bounds how often it does so.
	maxSetRounds = 60
	// A set is worth adding if it beats the price of time by setTolerance.
	setTolerance = 2e-3
	// roughGap is how many times the final gap is good enough while sets are being added.
	roughGap = 300
)

// errIdleBackoffs refuses a network that the model would underrate. The model gives a link the air during its
// backoffs too, as a turn does, whereas radios that contend send during each other's backoffs.
var errIdleBackoffs = errors.New("most attempts fail on one of the hops, and radios that do not take turns " +
	"use each other's long backoffs, for which there is no model")

// mostlyFails reports whether a unicast link spends much of its time backing off.
func (m *airModel) mostlyFails(t transmission) bool {
	if t.to == everyListener {
		return false
	}
	success := m.truth.Attempt(t.from, t.to, t.rate, t.body)
	return success > deadLink && success < 0.5
}

// An airNeed is time that one transmission needs, in which it reaches at least one of some listeners.
type airNeed struct {
	transmission int
	listeners    []int // nil if it need reach nobody in particular
	terms        []convex.Term
}

// needAir has a variable use a transmission, all of whose time would give it some capacity.
func (p *rateProgram) needAir(t transmission, variable int, capacity float64) {
	need := airNeed{transmission: p.transmission(t)}
	if t.to != everyListener {
		need.listeners = []int{t.to}
	}
	at := slices.IndexFunc(p.needs, func(n airNeed) bool {
		return n.transmission == need.transmission && slices.Equal(n.listeners, need.listeners)
	})
	if at < 0 {
		at = len(p.needs)
		p.needs = append(p.needs, need)
	}
	p.needs[at].terms = append(p.needs[at].terms, times(1/capacity, variable))
}

// transmission returns the index of a link, and adds it if it is new. Of several flows' frames, the first stand for all.
func (p *rateProgram) transmission(t transmission) int {
	at := slices.IndexFunc(p.air.transmissions, func(other transmission) bool { return other.from == t.from && other.to == t.to })
	if at < 0 {
		at = len(p.air.transmissions)
		p.air.transmissions = append(p.air.transmissions, t)
	}
	return at
}

// radiosInterfere reports whether the radios have to share the air, and not just each its own time.
func (p *rateProgram) radiosInterfere() bool {
	e := p.experiment
	several := slices.ContainsFunc(p.air.transmissions, func(t transmission) bool { return t.from != p.air.transmissions[0].from })
	return several && (e.Medium.Model == spec.WiFi || spec.SchedulesAir(e.Flows))
}

// solve keeps each wire, each radio and the air within a share of their time.
func (p *rateProgram) solve(share, gap float64) ([]float64, error) {
	for _, resource := range p.usedResources() {
		p.AtMost(share, p.loads[resource]...)
	}
	if !p.radiosInterfere() {
		return p.Solve(gap)
	}
	if !spec.SchedulesAir(p.experiment.Flows) && slices.ContainsFunc(p.air.transmissions, p.air.mostlyFails) {
		return nil, errIdleBackoffs
	}
	var sets []sendingSet
	for index := range p.air.transmissions {
		sets = append(sets, sendingSet{index})
	}
	for range maxSetRounds {
		master := p.withSets(sets, share)
		values, prices, err := master.SolveWithPrices(roughGap * gap)
		if err != nil {
			return nil, err
		}
		worth := func(set sendingSet) float64 { return p.worthOf(set, prices[master.firstNeed:]) }
		better, err := p.air.setsWorthMore((1+setTolerance)*prices[master.time], worth)
		if err != nil {
			return nil, err
		}
		better = slices.DeleteFunc(better, func(set sendingSet) bool {
			return slices.ContainsFunc(sets, func(known sendingSet) bool { return slices.Equal(set, known) })
		})
		tightened := p.addJointNeeds(values)
		if len(better) == 0 && !tightened {
			return master.Solve(gap)
		}
		sets = append(sets, better...)
	}
	return nil, errTooManySets
}

// A masterProgram is a program with some sets, and the indexes of the constraints that those add.
type masterProgram struct {
	convex.Problem
	time, firstNeed int
}

// withSets takes sets that begin with each transmission alone.
func (p *rateProgram) withSets(sets []sendingSet, share float64) *masterProgram {
	const room = 1.01 // keeps a starting value clear of its constraints
	master := &masterProgram{Problem: p.Clone()}
	starts := slices.Repeat([]float64{share / float64(1000*len(sets))}, len(sets))
	for _, need := range p.needs {
		starts[need.transmission] = max(starts[need.transmission], room*p.AtStart(need.terms...))
	}
	var lengths []convex.Term
	for _, start := range starts {
		lengths = append(lengths, plus(master.Variable(start, nil)))
	}
	master.time = master.AtMost(share, lengths...)
	master.firstNeed = master.time + 1
	for _, need := range p.needs {
		terms := slices.Clone(need.terms)
		for i, set := range sets {
			if supply := p.supply(set, need); supply > 0 {
				terms = append(terms, times(-supply, lengths[i].Variable))
			}
		}
		master.AtMost(0, terms...)
	}
	return master
}

// supply is how much of a set's time counts towards a need.
func (p *rateProgram) supply(set sendingSet, need airNeed) (most float64) {
	if !slices.Contains(set, need.transmission) {
		return 0
	}
	if need.listeners == nil {
		return 1
	}
	for _, listener := range need.listeners {
		most = max(most, p.air.efficiency(set, need.transmission, listener))
	}
	return most
}

func (p *rateProgram) worthOf(set sendingSet, prices []float64) (worth float64) {
	for i, need := range p.needs {
		worth += prices[i] * p.supply(set, need)
	}
	return worth
}

// At a fork, one receiver's information may leave a broadcast by way of several listeners. The branches
// are the indexes of those listeners' needs.
type branches []int

// addJointNeeds sees that the listeners which a solution uses at a fork do not count on the same packets. It
// reports whether that took new needs. There could be one for every set of listeners, so they too are added only when due.
func (p *rateProgram) addJointNeeds(values []float64) (added bool) {
	const inUse = 1e-3 // of the time
	for i, fork := range p.forks {
		var joint airNeed
		for _, index := range fork {
			need := p.needs[index]
			if term := need.terms[0]; term.Times*values[term.Variable] > inUse {
				joint.transmission = need.transmission
				joint.listeners = append(joint.listeners, need.listeners...)
				joint.terms = append(joint.terms, term)
			}
		}
		name := fmt.Sprint(i, joint.listeners)
		if len(joint.listeners) > 1 && !p.joined[name] {
			p.joined[name] = true
			p.needs = append(p.needs, joint)
			added = true
		}
	}
	return added
}
