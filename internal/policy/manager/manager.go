// Package manager is the allocator for ordinary traffic: unicast flows, access points and apps.
//
// It has no model of the air. It tries settings, measures what each receiver gets, and learns
// from the differences by Broyden's update. It searches in bursts, first for channels and then
// for powers and contention, and rests at the best settings in between.
package manager

import (
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

// A stage is one part of the search, or the rest after it.
type stage interface {
	// next takes what was measured with the plan in force, and changes the plan.
	// If the stage is done, it leaves the best plan that it knows.
	next(p *plan, measured reading) (done bool)
}

type manager struct {
	random  *rand.Rand
	network *network // nil while there is no traffic to serve
	plan    plan
	gauge   gauge

	stage   stage
	waiting []func() stage // those that follow it
	rests   int            // since the network last changed
	// trusted is the plan with which the stage began, or the last that it ended with.
	trusted plan
}

// New returns the policy.
func New(random *rand.Rand) allocator.Policy { return &manager{random: random} }

func (m *manager) Decide(o *allocator.Observation) (allocator.Decision, error) {
	if m.network == nil || m.network.outdated(o) {
		return m.restart(o), nil
	}
	m.network.follow(o)
	measured, complete := m.gauge.take(o)
	if !complete {
		return allocator.Decision{}, nil
	}
	before := m.plan.clone()
	for m.stage.next(&m.plan, measured) {
		m.trusted = m.plan.clone()
		if resting, rested := m.stage.(*rest); rested && resting.disturbed {
			return m.restart(o), nil
		}
		m.beginNextStage()
		if !m.plan.equal(before) {
			break // The new stage must first see its starting point measured.
		}
	}
	m.gauge = newGauge(m.network, o.Elapsed, before.changeTo(m.plan))
	return allocator.Decision{Settings: m.network.settings(m.plan)}, nil
}

// restart forgets a network that has changed. It does not go on from a trial, which may be a bad one.
func (m *manager) restart(o *allocator.Observation) allocator.Decision {
	hadPlan := m.network != nil
	m.network = newNetwork(o)
	inForce := m.network.inForce()
	m.plan = inForce.clone()
	if hadPlan {
		m.plan = m.network.allowed(m.trusted)
	}
	decision := allocator.Decision{Settings: m.network.settings(m.plan)}
	if len(m.network.demands) == 0 {
		m.network = nil
		return decision
	}
	m.trusted = m.plan.clone()
	m.rests = 0
	m.waiting = nil
	m.beginNextStage()
	m.gauge = newGauge(m.network, o.Elapsed, max(newLevels, inForce.changeTo(m.plan)))
	return decision
}

func (m *manager) beginNextStage() {
	if len(m.waiting) == 0 {
		m.rests++
		m.waiting = []func() stage{
			func() stage { return newChannelSearch(m.network, m.random) },
			func() stage { return newLevelSearch(m.network, m.plan, m.random) },
			func() stage { return newRest(m.network, m.rests) },
		}
	}
	m.stage = m.waiting[0]()
	m.waiting = m.waiting[1:]
}

// A plan has every node's settings.
type plan struct {
	channels []radio.Channel // by node
	levels   []int           // by knob
}

func (p plan) clone() plan {
	return plan{channels: slices.Clone(p.channels), levels: slices.Clone(p.levels)}
}

func (p plan) equal(other plan) bool { return p.changeTo(other) == noChange }

// A change is how much a new plan disturbs the network, the least first.
type change int

const (
	noChange change = iota
	newLevels
	newChannels
)

func (p plan) changeTo(next plan) change {
	switch {
	case !slices.Equal(p.channels, next.channels):
		return newChannels
	case !slices.Equal(p.levels, next.levels):
		return newLevels
	}
	return noChange
}
