// Package manager is the allocator for ordinary traffic: unicast flows, access points and apps.
//
// It has no model of the air. It tries settings, measures what each receiver gets, and learns
// from the differences by Broyden's update. It searches in bursts, first for channels and then
// for powers and contention, and rests at the best settings in between.
package manager

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

// quietFor is how long there may be nothing to serve before the user is told.
const quietFor = 5 * time.Second

// A stage is one part of the search, or the rest after it.
type stage interface {
	// next takes what was measured with the plan in force, and changes the plan.
	next(p *plan, measured reading) progress
}

// A progress is what a reading has done to a stage.
type progress int

const (
	goesOn    progress = iota
	finished           // it has left the best plan that it knows
	disturbed          // the network is no longer the one that it has measured
)

type manager struct {
	random  *rand.Rand
	network *network // nil while there is no traffic to serve
	plan    plan
	gauge   gauge

	stage   stage
	waiting []func() stage // those that follow it
	rests   int            // since the network last changed
	// safe has the levels that the run began with, and the channels of the last search that was finished.
	safe plan
	// explained says that there has been traffic, or a note that there is none.
	explained bool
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
	if m.network.weakened() || m.advance(measured) == disturbed {
		return m.restart(o), nil
	}
	m.gauge = newGauge(m.network, o.Elapsed, before.changeTo(m.plan))
	return allocator.Decision{Settings: m.network.settings(m.plan)}, nil
}

// advance gives a reading to the stage, and to those that follow it for as long as the plan stays the same.
func (m *manager) advance(measured reading) progress {
	before := m.plan.clone()
	for before.changeTo(m.plan) == noChange {
		if made := m.stage.next(&m.plan, measured); made != finished {
			return made
		}
		m.safe.channels = slices.Clone(m.plan.channels)
		m.beginNextStage()
	}
	return goesOn
}

// restart forgets a network that has changed. It goes back to the safe plan, since levels that
// suited the old network may starve a receiver in the new one.
func (m *manager) restart(o *allocator.Observation) allocator.Decision {
	m.network = newNetwork(o)
	inForce := m.network.inForce()
	if m.safe.levels == nil {
		m.safe = inForce.clone()
	}
	m.plan = m.network.allowed(m.safe)
	decision := allocator.Decision{Settings: m.network.settings(m.plan)}
	if len(m.network.demands) == 0 {
		m.network = nil
		decision.Notes = m.explainIdleness(o)
		return decision
	}
	m.explained = true
	m.rests = 0
	m.waiting = nil
	m.beginNextStage()
	m.gauge = newGauge(m.network, o.Elapsed, max(newLevels, inForce.changeTo(m.plan)))
	return decision
}

func (m *manager) explainIdleness(o *allocator.Observation) (notes []string) {
	if m.explained || o.Elapsed < quietFor {
		return nil
	}
	m.explained = true
	return []string{fmt.Sprintf("the allocator had no throughput to go by in the first %v: "+
		"it needs a running flow, or iperf with -i 1", quietFor)}
}

func (m *manager) beginNextStage() {
	if len(m.waiting) == 0 {
		m.rests++
		var levels *levelSearch
		m.waiting = []func() stage{
			func() stage { return newChannelSearch(m.network, m.random) },
			func() stage {
				levels = newLevelSearch(m.network, m.plan, m.random)
				return levels
			},
			func() stage { return newRest(m.network, m.rests, levels.promised) },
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
