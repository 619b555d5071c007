package layered

import (
	"errors"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
)

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{Name: "layered", Priced: true, Signals: true, StaggersLayers: true},
	Keys: transport.Keys{
		Layers:      true,
		Utility:     market.LogUtility,
		Receiver:    market.ReadDemand,
		OneReceiver: readStay,
		Flow:        readFlow,
	},
	NewOptions: market.NewPlainOptions,
	Check:      check,
	NewEngine:  market.NewEngine(newTrader),
	Family:     &market.Family,
}

func check(plan *transport.Plan, index int) error {
	if len(plan.Flows[index].Layers) == 0 {
		return errors.New("it comes without layers")
	}
	return market.Check(plan, index)
}

func readFlow(file transport.File, f *document.Field, flow *spec.Flow) {
	if flow.UDPIn != "" {
		f.Key("udp_in").Fail("datagrams have no layers: use elastic, multipath or multirate")
	} else {
		f.Required("layers")
	}
	market.CheckLeast(f, flow)
	for i, receiver := range flow.Receivers {
		flow.Receivers[i].Require = inWholeLayers(receiver.Require, flow.Layers)
	}
	transport.ReadPaths(file, f, flow)
}

// inWholeLayers rounds a rate up, since no part of a layer is ever sent.
func inWholeLayers(rate float64, layers []float64) float64 {
	whole := 0.0
	for _, layer := range layers {
		if whole >= rate*(1-market.Slack) {
			break
		}
		whole += layer
	}
	return whole
}

// readStay reads when a receiver joins and leaves.
func readStay(file transport.File, f *document.Field, receiver *spec.Receiver, _ spec.Receiver) {
	receiver.Join = file.TimeInRun(f.Key("join"))
	leave, given := document.Read(f.Key("leave"), quantity.Duration)
	if given && leave <= receiver.Join {
		f.Key("leave").Fail("%v is not after it joins, at %v", leave, receiver.Join)
	} else if leave < file.Experiment().Duration {
		receiver.Leave = leave
	}
}
