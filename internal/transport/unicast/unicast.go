// Package unicast is plain forwarding: acknowledged frames along a route, first in, first out, with no
// control of the rate. It is the baseline for the other transports, and uses the queues of package multirate.
package unicast

import (
	"errors"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate"
)

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{
		Name:              "unicast",
		ChangesRate:       true,
		ChangesPacketSize: true,
		OverAccessPoints:  true,
		Sparse:            true,
	},
	Keys: transport.Keys{
		Flow:     readFlow,
		FlowKeys: schema.Group{transport.PathsKey},
	},
	NewOptions: multirate.NewOptions,
	Check:      check,
	NewEngine:  multirate.NewPlainEngine,
	Family: &transport.Family{
		Needs: needs,
		Plots: transport.Plots{OfFlow: charts},
	},
}

func readFlow(file transport.File, f *document.Field, flow *spec.Flow) {
	transport.ReadPaths(file, f, flow)
	flow.Access = spec.Follows
}

func check(plan *transport.Plan, _ int) error {
	if !plan.HasAddresses() {
		return errors.New("it comes without addresses")
	}
	return nil
}

func needs(*spec.Experiment) []transport.Need {
	return []transport.Need{{Ability: protocol.SharesAir, For: "transport: unicast"}}
}

func charts(run transport.Recorded, flow *spec.Flow) []transport.Chart {
	return transport.QueueCharts(run, flow, metric.Buffered, "")
}
