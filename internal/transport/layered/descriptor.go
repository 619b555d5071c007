package layered

import (
	"errors"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
)

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{Name: "layered", Priced: true, Signals: true, SharesTurns: true, StaggersLayers: true},
	Keys: transport.Keys{
		Layers:          true,
		Utility:         market.LogUtility,
		Receiver:        market.ReadDemand,
		ReceiverKeys:    market.DemandKeys,
		OneReceiver:     readStay,
		OneReceiverKeys: schema.Group{joinKey, leaveKey},
		Flow:            readFlow,
		FlowKeys:        flowKeys,
	},
	NewOptions: market.NewPlainOptions,
	Check:      check,
	NewEngine:  market.NewEngine(newEndpoint),
	Family:     &market.Family,
}

func check(plan *transport.Plan, index int) error {
	if len(plan.Flows[index].Layers) == 0 {
		return errors.New("it comes without layers")
	}
	return market.Check(plan, index)
}

const noDatagrams = "datagrams have no layers: use elastic, multipath or multirate"

var flowKeys = schema.Group{
	transport.PathsKey,
	schema.Must(schema.Gives("layers")),
	schema.Refused(noDatagrams, "udp_in"),
}

func readFlow(file transport.File, f *document.Field, flow *spec.Flow) {
	if flow.UDPIn != "" {
		f.Key("udp_in").Fail(noDatagrams)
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

var (
	joinKey = schema.Key[time.Duration]{
		Name: "join",
		Doc:  "When the receiver starts to want the flow.",
		Type: schema.Duration,
	}
	leaveKey = schema.Key[time.Duration]{
		Name: "leave",
		Doc:  "When the receiver stops wanting the flow.",
		Type: schema.Duration,
	}
)

// readStay reads when a receiver joins and leaves.
func readStay(file transport.File, f *document.Field, receiver *spec.Receiver, _ spec.Receiver) {
	receiver.Join = file.TimeInRun(joinKey.In(f))
	leave, given := leaveKey.Read(f)
	if given && leave <= receiver.Join {
		leaveKey.Fail(f, "%v is not after it joins, at %v", leave, receiver.Join)
	} else if leave < file.Experiment().Duration {
		receiver.Leave = leave
	}
}
