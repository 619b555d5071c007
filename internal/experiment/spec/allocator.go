package spec

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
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
	Client         Method = "client" // the program that started the run
	NoAllocator    Method = "none"
)

// Searches reports whether the method is the default one, with or without its Broyden update.
func (m Method) Searches() bool { return m == Broyden || m == FirstGuess }

// RealTimeTimeout is how long another program may take to answer in real time, unless the file says.
const RealTimeTimeout = 5 * time.Second

// Allocator is the policy that sets the radios during a run.
type Allocator struct {
	Method        Method
	AdjustPower   bool
	AdjustBackoff bool
	AdjustRate    bool
	AdjustWindow  bool
	AdjustChannel bool
	Objective     allocator.Objective // empty if the file gives none
	Placement     Placement
	Command       []string      // for External
	NotifyEnd     bool          // External is sent a last observation
	Timeout       time.Duration // for an answer of External or Client; 0 if the file gives none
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
	case setting.ContentionWindow.Key:
		return a.AdjustWindow
	case setting.Channel.Key:
		return a.AdjustChannel
	}
	return false
}

// Goal is the objective, or the default one.
func (a Allocator) Goal() allocator.Objective { return cmp.Or(a.Objective, allocator.Worst) }

// HasAllocatedFlow reports whether there is a flow for the allocators of coded multicast.
func (e *Experiment) HasAllocatedFlow() bool {
	return slices.ContainsFunc(e.Flows, func(f Flow) bool { return f.Transport.Allocated })
}

// HasOrdinaryTraffic reports whether there is an app, or a flow that those allocators do not see.
func (e *Experiment) HasOrdinaryTraffic() bool {
	return e.Apps != nil || slices.ContainsFunc(e.Flows, func(f Flow) bool { return !f.Transport.Allocated })
}

// Managed reports whether the built-in allocator is that of package manager. The one for coded multicast
// has a model of its own, and serves the files that ask for no more than it can do.
func (e *Experiment) Managed() bool {
	a := e.Allocator
	if a.Method != Broyden {
		return false
	}
	servesOthers := a.Objective != "" && e.HasOrdinaryTraffic()
	return !e.HasAllocatedFlow() || servesOthers || a.Goal() != allocator.Worst || a.AdjustWindow || a.AdjustChannel
}

// BeyondBuiltInAllocator says why the built-in allocator cannot run the experiment, or is nil.
// Such a file is still valid, since a policy from Go or Python takes the allocator's place.
func (e *Experiment) BeyondBuiltInAllocator() error {
	if !e.Managed() || !e.Allocator.AdjustRate {
		return nil
	}
	return errors.New("allocator.adjust: the built-in allocator chooses bit rates only for the worst receiver " +
		"of coded flows: use radio.rate: auto, or a policy of your own")
}
