package stepper

import (
	"cmp"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

// A description is what a client needs to know before the first episode. It follows from the file alone,
// so that a policy has the same choices on the emulator and on real nodes.
type description struct {
	Name      string              `json:"name"`
	Objective allocator.Objective `json:"objective"`
	Interval  float64             `json:"interval_s"`
	Duration  float64             `json:"duration_s"`
	Nodes     []string            `json:"nodes"`
	Choices   map[string]choices  `json:"choices"`
}

// choices are the values of each setting that a policy may set at one node.
type choices struct {
	Powers   []radio.Power   `json:"power_dbm,omitempty"`
	Windows  []int           `json:"cw,omitempty"`
	Rates    []radio.BitRate `json:"rate_bps,omitempty"`
	Channels []radio.Channel `json:"channel,omitempty"`
	Backoffs []float64       `json:"backoff_s,omitempty"`
}

func describe(e *spec.Experiment) description {
	described := description{
		Name:      e.Name,
		Objective: e.Allocator.Goal(),
		Interval:  e.Allocator.Interval.Seconds(),
		Duration:  e.Duration.Seconds(),
		Nodes:     e.NodeNames(),
		Choices:   map[string]choices{},
	}
	for _, node := range e.Nodes {
		described.Choices[node.Name] = choicesOf(e, node)
	}
	return described
}

func choicesOf(e *spec.Experiment, node spec.Node) (c choices) {
	if node.Wired {
		return c
	}
	if e.Allocator.AdjustPower {
		c.Powers = wholePowers(e, node.Radio)
	}
	if e.Allocator.AdjustWindow && spec.WhyNoWindow(node.Radio.Network.Mode) == "" {
		c.Windows = node.Radio.Windows()
	}
	if e.Allocator.AdjustRate {
		c.Rates = node.Radio.PolicyRates()
	}
	if e.Allocator.AdjustChannel {
		c.Channels = node.Radio.Channels
	}
	if e.Allocator.AdjustBackoff {
		c.Backoffs = backoffLadder(node.Radio.Backoffs())
	}
	return c
}

// wholePowers lists the file's power_range in steps of 1 dB, or without one the range of an emulated radio.
func wholePowers(e *spec.Experiment, r spec.Radio) (powers []radio.Power) {
	given := *cmp.Or(r.PowerRange, new(emulator.PowerLimits(e)))
	whole, _ := given.Within(given)
	for power := whole.Min; power <= whole.Max; power++ {
		powers = append(powers, power)
	}
	return powers
}

// backoffLadder doubles from the bottom of the range, and ends at its top. The values are in seconds.
func backoffLadder(limits spec.BackoffRange) (ladder []float64) {
	for backoff := limits.Min; backoff > 0 && backoff < limits.Max; backoff *= 2 {
		ladder = append(ladder, backoff.Seconds())
	}
	return append(ladder, limits.Max.Seconds())
}
