package turntaking

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/simplex"
)

const (
	// cutsAtOnce is the most receivers whose cuts are added in one step.
	cutsAtOnce = 4
	maxSteps   = 20_000
	// forgetEvery is the number of steps after which loose cuts leave the program.
	forgetEvery = 10
	// costUnit brings the program's numbers near 1.
	costUnit = float64(time.Millisecond) / float64(time.Second)
	// airtimeWeight is the weight of airtime where send_rate decides the rate. Of plans
	// that are equally fast, it picks the one that leaves the most air to others.
	airtimeWeight = 0.01
)

var errTooLarge = errors.New("it needs too many cuts")

// A solver adds the cuts that its last solution breaks, since they are too many to list.
// Its variables are each option's frames, and last the time that a packet takes.
type solver struct {
	Multicast
	program     *simplex.Program
	known       []constraint
	lastChecked int // an index of Receivers, which are checked in turn
}

// A constraint requires the sum of each variable times its coefficient to reach a bound.
type constraint struct {
	bound        float64
	coefficients []float64
}

// Solve returns the best plan.
func Solve(m Multicast) (Plan, error) { return solve(m, maxSteps) }

func solve(m Multicast, steps int) (Plan, error) {
	m = m.trimmed()
	if len(m.Receivers) == 0 {
		return Plan{}, nil
	}
	s := newSolver(m)
	values := make([]float64, len(m.Options)+1)
	for step := range steps {
		added := s.addKnown(values) || s.addCuts(s.senders(values))
		if !added {
			return s.plan(values), nil
		}
		var err error
		values, err = s.program.Solve()
		if err != nil {
			return Plan{}, fmt.Errorf("solve for turns: %w", err)
		}
		if step%forgetEvery == 0 {
			s.program.ForgetLoose()
		}
	}
	return Plan{}, fmt.Errorf("solve for turns: %w", errTooLarge)
}

func newSolver(m Multicast) *solver {
	s := &solver{Multicast: m}
	packetTime := len(m.Options)
	costs := make([]float64, len(m.Options)+1)
	for i, option := range m.Options {
		costs[i] = option.cost() / costUnit
	}
	if m.SendRate > 0 {
		s.limitSendRate(costs)
		costs[packetTime] = 1 / airtimeWeight
	}
	s.program = simplex.New(costs)
	return s
}

// limitSendRate has a packet take as long as its airtime, and as its busiest sender needs.
func (s *solver) limitSendRate(costs []float64) {
	packetTime := len(s.Options)
	air := make([]float64, len(costs))
	air[packetTime] = 1
	byNode := make([][]float64, s.Nodes)
	for i, option := range s.Options {
		air[i] = -costs[i]
		if byNode[option.Node] == nil {
			byNode[option.Node] = make([]float64, len(costs))
			byNode[option.Node][packetTime] = s.SendRate * costUnit
			s.known = append(s.known, constraint{coefficients: byNode[option.Node]})
		}
		byNode[option.Node][i] = -1
	}
	s.known = append(s.known, constraint{coefficients: air})
}

func (s *solver) senders(values []float64) (senders []Sender) {
	for i, option := range s.Options {
		if values[i] > 0 {
			senders = append(senders, Sender{Option: option, Frames: values[i]})
		}
	}
	return senders
}

// addKnown adds the constraints found earlier that the values break, and reports whether there were any.
func (s *solver) addKnown(values []float64) bool {
	var used []int
	for i, value := range values {
		if value > 0 {
			used = append(used, i)
		}
	}
	added := 0
	for _, c := range slices.Backward(s.known) {
		sum := 0.0
		for _, i := range used {
			sum += c.coefficients[i] * values[i]
		}
		if sum < c.bound-tolerance && added < 2*cutsAtOnce {
			s.program.AtLeast(c.bound, c.coefficients)
			added++
		}
	}
	return added > 0
}

// addCuts adds cuts that too little crosses, and reports whether there were any.
func (s *solver) addCuts(senders []Sender) bool {
	served := s.served(senders)
	added := 0
	for range s.Receivers {
		s.lastChecked = (s.lastChecked + 1) % len(s.Receivers)
		receiver := s.Receivers[s.lastChecked]
		if served[receiver] {
			continue
		}
		sinkSide := violatedCut(senders, s.Source, receiver)
		if sinkSide == nil {
			continue
		}
		s.addCut(sinkSide)
		wide := s.widened(sinkSide, senders)
		if len(wide) > len(sinkSide) {
			s.addCut(wide)
		}
		added++
		if added == cutsAtOnce {
			break
		}
	}
	return added > 0
}

// addCut requires one packet's worth to cross into a set of nodes.
func (s *solver) addCut(sinkSide []int) {
	onSinkSide := make([]bool, s.Nodes)
	for _, node := range sinkSide {
		onSinkSide[node] = true
	}
	c := constraint{bound: 1, coefficients: make([]float64, len(s.Options)+1)}
	for i, option := range s.Options {
		if !onSinkSide[option.Node] {
			c.coefficients[i] = option.reach(sinkSide)
		}
	}
	s.known = append(s.known, c)
	s.program.AtLeast(c.bound, c.coefficients)
}

func (s *solver) plan(values []float64) Plan {
	p := Plan{Senders: s.senders(values), Reached: s.Receivers}
	p.Rate = 1 / p.Airtime()
	frames := make([]float64, s.Nodes)
	for _, sender := range p.Senders {
		frames[sender.Node] += sender.Frames
	}
	if s.SendRate > 0 {
		p.Rate = min(p.Rate, s.SendRate/slices.Max(frames))
	}
	return p
}
