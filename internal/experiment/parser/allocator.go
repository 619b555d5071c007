package parser

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/transport"
)

var interval = quantity.Between(quantity.Duration, 10*time.Millisecond, time.Minute)

func (r *reader) readAllocator(f *document.Field) {
	a := &r.Allocator
	if !f.Given() {
		*a = spec.Allocator{Method: spec.NoAllocator, Interval: 250 * time.Millisecond}
		return
	}
	a.Method = document.Get(f.Key("method").Or(string(spec.Broyden)), document.OneOf("method", spec.Broyden, spec.FirstGuess, spec.BroydenClassic, spec.FromModel, spec.FlowBased, spec.External, spec.NoAllocator))
	adjust := f.Key("adjust").Or("power")
	for _, item := range adjust.Items() {
		switch document.Get(item, document.OneOf("setting", "power", "backoff", "rate")) {
		case "power":
			a.AdjustPower = true
		case "backoff":
			a.AdjustBackoff = true
		case "rate":
			a.AdjustRate = true
		}
	}
	if len(adjust.Items()) == 0 {
		adjust.Fail("name a setting to adjust, or use method: none")
	}
	a.Interval = document.Get(f.Key("interval").Or("150ms"), interval)
	if a.Method != spec.NoAllocator && r.Duration > 0 && a.Interval >= r.Duration {
		f.Key("interval").Fail("the run ends after %v, before the first round does", r.Duration)
	}
	step := f.Key("step")
	if a.Method == spec.BroydenClassic {
		step.Or("1dB")
	}
	a.Step = document.Get(step, quantity.Between(quantity.Decibels, 0.01, 10))
	a.Placement = transport.PlacementKey.Get(f)
	r.readMethod(f)
	f.Close()

	if a.Method == spec.NoAllocator {
		a.AdjustPower, a.AdjustBackoff, a.AdjustRate = false, false, false
	} else if r.root.Err() == nil && !slices.ContainsFunc(r.Flows, func(flow spec.Flow) bool { return flow.Transport.Allocated }) {
		f.Fail("the allocator works on coded flows, and there is none")
	}
}

// The largest networks that the methods from the model take.
const maxModelNodes, maxFlowNodes = 20, 8

func (r *reader) readMethod(f *document.Field) {
	a, command, timeout := &r.Allocator, f.Key("command"), f.Key("timeout")
	if a.Method == spec.External {
		f.Required("command")
		timeout.Or("5s")
	}
	a.Command = readCommand(command, "[python3, policy.py]")
	a.Timeout = document.Get(timeout, quantity.Between(quantity.Duration, 10*time.Millisecond, 10*time.Second))

	method := f.Key("method")
	switch {
	case a.Placement == spec.AtNodes && !a.Method.Searches() && a.Method != spec.BroydenClassic && a.Method != spec.NoAllocator:
		f.Key("placement").Fail("only broyden and broyden-classic run on the nodes")
	case a.Method == spec.FromModel && len(r.Nodes) > maxModelNodes, a.Method == spec.FlowBased && len(r.Nodes) > maxFlowNodes:
		method.Fail("model takes at most %d nodes, and flow %d", maxModelNodes, maxFlowNodes)
	case a.Method == spec.BroydenClassic && (a.AdjustBackoff || a.AdjustRate):
		method.Fail("broyden-classic adjusts only power")
	case a.AdjustRate && (a.Method == spec.FromModel || a.Method == spec.FlowBased):
		method.Fail("%s adjusts only power and backoff", a.Method)
	case a.AdjustRate && a.Method.Searches() && len(r.Nodes) > spec.MaxMeasuredNodes:
		f.Key("adjust").Fail("bit rates are chosen by measured links, and %s", spec.TooManyToMeasure)
	}
}
