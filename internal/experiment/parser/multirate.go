package parser

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/mac/mmu"
)

var placement = document.OneOf("placement", spec.AtController, spec.AtNodes)

func (r *reader) readScheduler(f *document.Field) {
	if !slices.ContainsFunc(r.Flows, func(flow spec.Flow) bool { return flow.Transport == spec.Multirate }) {
		if f.Given() && f.Err() == nil {
			f.Fail("the scheduler works on multirate flows, and there is none")
		}
		return
	}
	s, count := &r.Scheduler, between(quantity.Number, 1, 10_000_000)
	s.Policy = document.Get(f.Key("policy").Or(string(mmu.MMUW)), document.OneOf("policy", mmu.MMUW, mmu.MMU, mmu.MMUQ, mmu.MMT, spec.FIFO))
	s.Placement = document.Get(f.Key("placement").Or(string(spec.AtController)), placement)
	s.Slot = document.Get(f.Key("slot"), between(quantity.Duration, time.Millisecond, 10*time.Second))
	s.V, s.DropBatch = document.Get(f.Key("v"), count), document.Get(f.Key("drop_batch"), count)
	s.Penalty = document.Get(f.Key("penalty"), between(quantity.Number, 0.01, 1_000_000))
	s.LongBuffers = document.Get(f.Key("buffers").Or("short"), document.OneOf("kind of buffers", "short", "long")) == "long"
	s.Buffer = document.Get(f.Key("buffer"), between(quantity.Integer, 1, 1_000_000))
	s.MaxWait = document.Get(f.Key("max_wait"), between(quantity.Duration, time.Millisecond, time.Hour))
	for _, key := range []string{"buffer", "max_wait"} {
		if s.LongBuffers && f.Has(key) {
			f.Key(key).Fail("long buffers hold all that the policy counts: leave this out, or use buffers: short")
		}
	}
	f.Close()
}

// readUtility lays a map's utility, alpha and weight over those that it inherits.
func readUtility(f *document.Field, u mmu.Utility) mmu.Utility {
	kind, alpha := f.Key("utility"), f.Key("alpha")
	name := "alpha-fair"
	if kind.Kind() == document.Map {
		alpha = kind.Required("alpha")
		kind.Close()
	} else {
		name = document.Get(kind, document.OneOf("utility", "linear", "log", "alpha-fair"))
	}
	value, given := document.Read(alpha, between(quantity.Number, 0, 8))
	switch {
	case given && (name == "linear" || name == "log"):
		alpha.Fail("this goes with utility: alpha-fair")
	case given:
		u.Alpha = value
	case name != "":
		u.Alpha = map[string]float64{"linear": 0, "log": 1, "alpha-fair": 2}[name]
	}
	u.Weight = cmp.Or(document.Get(f.Key("weight"), between(quantity.Number, 1e-6, 1e6)), u.Weight)
	return u
}

func readLayers(f *document.Field, flow *spec.Flow) {
	layers := f.Key("layers")
	if layers.Kind() == document.Map {
		count := document.Get(layers.Required("count"), between(quantity.Integer, 1, spec.MaxLayers))
		flow.Layers = slices.Repeat([]float64{packetRate(layers.Required("rate"), flow.PacketSize)}, count)
		layers.Close()
	} else {
		for _, layer := range layers.Items() {
			flow.Layers = append(flow.Layers, packetRate(layer, flow.PacketSize))
		}
	}
	if layers.Given() && f.Has("rate") {
		layers.Fail("give rate or layers, not both: the layers add up to the rate")
	} else if layers.Kind() == document.List && (len(flow.Layers) == 0 || len(flow.Layers) > spec.MaxLayers) {
		layers.Fail("expected 1 to %d layers", spec.MaxLayers)
	}
	for _, rate := range flow.Layers {
		flow.Rate += rate
	}
}
