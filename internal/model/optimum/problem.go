package optimum

import (
	"cmp"
	"math"
	"time"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/radio"
)

const (
	// maxSearchedNodes is the largest network whose best settings are looked for.
	maxSearchedNodes = 12
	// maxSINRNodes is the largest that is modelled at all in the sinr medium.
	maxSINRNodes = 200
)

// A Problem is the choice of settings for an experiment's coded flows. It is not for concurrent use.
//
// A point of it has two coordinates for each node. The powers come first, in dBm. Then come the
// backoffs, as steps of about 1 dB from the longest of the node's range, at 0, to the shortest.
type Problem struct {
	// Start is the point of the file's settings. Lowest and Highest bound the coordinates.
	Start, Lowest, Highest []int

	experiment    *spec.Experiment
	truth         *emulator.Truth
	backoffRanges []spec.BackoffRange

	// These two are overwritten for each point that is tried.
	radios   []emulator.Setting
	delivery [][]float64
}

// fileBackoff is the coordinate of the backoff that the file gives, which may lie between two steps.
const fileBackoff = -1

// New returns nil if the experiment cannot be modelled.
func New(e *spec.Experiment) *Problem {
	if !canModel(e) {
		return nil
	}
	p := &Problem{
		experiment: e,
		truth:      emulator.NewTruth(e),
		radios:     emulator.StartingSettings(e),
		delivery:   channel.Square(len(e.Nodes)),
	}
	for i, node := range e.Nodes {
		start := p.radios[i].Power
		powers := freePowers(e, node.Radio, start)
		p.addCoordinate(int(start), int(powers.Min), int(powers.Max))
	}
	for _, node := range e.Nodes {
		backoffs := freeBackoffs(e, node.Radio)
		decibels := 10 * math.Log10(float64(backoffs.Max)/float64(backoffs.Min))
		p.backoffRanges = append(p.backoffRanges, backoffs)
		p.addCoordinate(fileBackoff, 0, int(math.Ceil(decibels)))
	}
	return p
}

func canModel(e *spec.Experiment) bool {
	switch {
	case e.RealOnly != nil || e.Medium.Model == "":
		return false
	case e.Medium.Model == spec.SINR:
		return len(e.Nodes) <= maxSINRNodes
	case e.Medium.Contended():
		return len(e.Nodes) <= rank.MaxContending
	}
	return len(e.Nodes) <= spec.MaxMeasuredNodes
}

func (p *Problem) addCoordinate(start, lowest, highest int) {
	p.Start = append(p.Start, start)
	p.Lowest = append(p.Lowest, lowest)
	p.Highest = append(p.Highest, highest)
}

func (p *Problem) box() lattice.Box { return lattice.Box{Low: p.Lowest, High: p.Highest} }

// usablePowers returns those that both the file and the emulated radio allow, if there are any.
func usablePowers(e *spec.Experiment, r spec.Radio) (radio.PowerRange, bool) {
	limits := emulator.PowerLimits(e)
	return cmp.Or(r.PowerRange, &limits).Within(limits)
}

// freePowers returns those that a search may choose from. With an allocator, what it adjusts is
// free. Without one, whatever has a range is.
func freePowers(e *spec.Experiment, r spec.Radio, start radio.Power) radio.PowerRange {
	isFree := e.Allocator.AdjustPower || r.PowerRange != nil && !e.Allocator.AdjustBackoff
	ignoresPower := e.Medium.Model == spec.CSMA || e.Medium.Model == spec.Table && e.Medium.Replay == nil
	usable, hasAny := usablePowers(e, r)
	if !isFree || ignoresPower || !hasAny {
		return radio.PowerRange{Min: start, Max: start}
	}
	return usable
}

// freeBackoffs follows the same rule as freePowers.
func freeBackoffs(e *spec.Experiment, r spec.Radio) spec.BackoffRange {
	if e.Allocator.AdjustBackoff || r.BackoffRange != nil && !e.Allocator.AdjustPower {
		return r.Backoffs()
	}
	return spec.BackoffRange{Min: r.MeanBackoff(), Max: r.MeanBackoff()}
}

// A Setting is one node's part of a point.
type Setting struct {
	Power   radio.Power
	Backoff time.Duration
}

// Settings reads a point. One that holds only powers has the file's backoffs.
func Settings[T int | float64](p *Problem, point []T) []Setting {
	nodes := len(p.experiment.Nodes)
	settings := make([]Setting, nodes)
	for node := range settings {
		step := float64(fileBackoff)
		if nodes+node < len(point) {
			step = float64(point[nodes+node])
		}
		settings[node] = Setting{Power: radio.Power(point[node]), Backoff: p.backoffAt(node, step)}
	}
	return settings
}

// backoffSteps is the coordinate of a node's shortest backoff. It is 0 if there is no choice.
func (p *Problem) backoffSteps(node int) float64 {
	return float64(p.Highest[len(p.experiment.Nodes)+node])
}

func (p *Problem) backoffAt(node int, step float64) time.Duration {
	const precision = 100 * time.Nanosecond
	if step < 0 || p.backoffSteps(node) == 0 {
		return p.experiment.Nodes[node].Radio.MeanBackoff()
	}
	shortest := float64(p.backoffRanges[node].Min)
	longest := float64(p.backoffRanges[node].Max)
	return time.Duration(longest * math.Pow(shortest/longest, step/p.backoffSteps(node))).Round(precision)
}

// stepOf is the inverse of backoffAt, for a node that has a choice.
func (p *Problem) stepOf(node int, backoff time.Duration) float64 {
	shortest := float64(p.backoffRanges[node].Min)
	longest := float64(p.backoffRanges[node].Max)
	return p.backoffSteps(node) * math.Log(longest/float64(backoff)) / math.Log(longest/shortest)
}

// continuousStart is the point within the bounds that is nearest to the file's settings.
func (p *Problem) continuousStart() []float64 {
	point := toContinuous(p.Start)
	for i, node := range p.experiment.Nodes {
		if p.backoffSteps(i) > 0 {
			point[len(p.experiment.Nodes)+i] = p.stepOf(i, node.Radio.MeanBackoff())
		}
	}
	return p.clamped(point)
}

func toContinuous(whole []int) []float64 {
	point := make([]float64, len(whole))
	for i, x := range whole {
		point[i] = float64(x)
	}
	return point
}

// clamped moves a point within the bounds, and returns it.
func (p *Problem) clamped(point []float64) []float64 {
	for i, x := range point {
		point[i] = min(max(x, float64(p.Lowest[i])), float64(p.Highest[i]))
	}
	return point
}
