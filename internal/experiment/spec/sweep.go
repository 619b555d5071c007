package spec

import (
	"fmt"
	"slices"
	"strings"
)

// Limits on a sweep.
const (
	MaxPoints = 10_000
	MaxRuns   = 100_000
)

// A Sweep is many runs of one file. The zero one is a single run.
type Sweep struct {
	Axes   []Axis `json:"axes"`
	Repeat int    `json:"repeat"`
}

// An Axis is a key, and its values as YAML. With Settings, the key and the values are only names.
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
	// Settings has, for each value, the overrides that it stands for.
	Settings [][]string `json:"settings,omitempty"`
}

func (a Axis) overrides(value string) []string {
	if a.Settings == nil {
		return []string{a.Key + "=" + value}
	}
	return a.Settings[slices.Index(a.Values, value)]
}

// Many reports whether the file asks for a sweep or for repetitions.
func (s Sweep) Many() bool { return s.Repeat > 0 }

// Points is the size of the grid. It stops counting just above MaxPoints, so that it cannot overflow.
func (s Sweep) Points() int {
	points := 1
	for _, axis := range s.Axes {
		points = min(points*len(axis.Values), MaxPoints+1)
	}
	return points
}

// Values returns a point's value on each axis. The last axis changes fastest.
func (s Sweep) Values(point int) []string {
	values := make([]string, len(s.Axes))
	for i, axis := range slices.Backward(s.Axes) {
		values[i] = axis.Values[point%len(axis.Values)]
		point /= len(axis.Values)
	}
	return values
}

// At returns one run of a sweep. Each repetition has the next seed, and the same at every point.
func (e *Experiment) At(point, repetition int) (*Experiment, error) {
	var overrides []string
	for i, value := range e.Sweep.Values(point) {
		overrides = append(overrides, e.Sweep.Axes[i].overrides(value)...)
	}
	one, err := e.Origin.Single(overrides)
	if err != nil {
		return nil, fmt.Errorf("sweep: at %s:\n%w", strings.Join(overrides, ", "), err)
	}
	if repetition == 0 {
		return one, nil
	}
	seed := (one.Seed + uint64(repetition)) % (MaxSeed + 1)
	return one.With(fmt.Sprint("seed=", seed))
}

// Keys names the axes.
func (s Sweep) Keys() (keys []string) {
	for _, axis := range s.Axes {
		keys = append(keys, axis.Key)
	}
	return keys
}

// MaxSeed is the largest integer that every JSON reader holds exactly.
const MaxSeed = 1<<53 - 1
