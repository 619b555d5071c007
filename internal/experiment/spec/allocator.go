package spec

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
)

// Method names an allocator.
type Method string

// The allocators.
const (
	Broyden        Method = "broyden"
	FirstGuess     Method = "first-guess"
	BroydenClassic Method = "broyden-classic"
	FromModel      Method = "model"
	FlowBased      Method = "flow"
	External       Method = "external"
	NoAllocator    Method = "none"
)

// Searches reports whether the method is the default one, with or without its Broyden update.
func (m Method) Searches() bool { return m == Broyden || m == FirstGuess }

// Allocator is the policy that sets the radios during a run.
type Allocator struct {
	Method        Method
	AdjustPower   bool
	AdjustBackoff bool
	AdjustRate    bool
	Placement     Placement
	Command       []string      // for External
	Timeout       time.Duration // for an answer of External
	Interval      time.Duration // of a measurement, with or without an allocator
	Step          float64       // dB, for BroydenClassic
}

// Adjusts reports whether the allocator may change the setting with a key.
func (a Allocator) Adjusts(key string) bool {
	switch key {
	case setting.Power.Key:
		return a.AdjustPower
	case setting.Backoff.Key:
		return a.AdjustBackoff
	case setting.Rate.Key:
		return a.AdjustRate
	}
	return false
}
