package spec

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/document"
	"github.com/airloop/airloop/internal/quantity"
)

var interval = between(quantity.Duration, 10*time.Millisecond, time.Minute)

func (r *reader) readAllocator(f *document.Field) {
	a := &r.Allocator
	if !f.Given() {
		*a = Allocator{Method: NoAllocator, Interval: 250 * time.Millisecond}
		return
	}
	a.Method = document.Get(f.Key("method").Or(string(Broyden)), document.OneOf("method", Broyden, BroydenClassic, NoAllocator))
	adjust := f.Key("adjust").Or("power")
	for _, item := range adjust.Items() {
		a.AdjustPower = document.Get(item, document.OneOf("setting", "power")) == "power" || a.AdjustPower
	}
	if len(adjust.Items()) == 0 {
		adjust.Fail("name a setting to adjust, or use method: none")
	}
	a.Interval = document.Get(f.Key("interval").Or("150ms"), interval)
	if a.Method != NoAllocator && r.Duration > 0 && a.Interval >= r.Duration {
		f.Key("interval").Fail("the run ends after %v, before the first round does", r.Duration)
	}
	step := f.Key("step")
	if a.Method == BroydenClassic {
		step.Or("1dB")
	}
	a.Step = document.Get(step, between(quantity.Decibels, 0.01, 10))
	f.Close()

	if a.Method == NoAllocator {
		a.AdjustPower = false
	} else if r.root.Err() == nil && len(r.Flows) > 0 && !slices.ContainsFunc(r.Flows, func(flow Flow) bool { return flow.Transport == Coded }) {
		f.Fail("the allocator works on coded flows, and there is none")
	}
}
