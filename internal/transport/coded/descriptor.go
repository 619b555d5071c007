package coded

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// Name is the transport's in the experiment file.
const Name = "coded"

// AirShare is the part of the time that a node is given for a flow.
var AirShare = metric.Metric{Name: "air_share_ratio", Title: "share of the air", Source: metric.Controller}

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport:  spec.Transport{Name: Name, Floods: true, Relayed: true, Coded: true, Allocated: true, Signals: true},
	Keys:       transport.Keys{Flow: readFlow, FlowKeys: flowKeys},
	NewOptions: func() spec.Options { return new(Options) },
	NewEngine:  transport.Separate(open).NewEngine,
	Family: &transport.Family{
		Settle:        chooseForwarding,
		Needs:         needs,
		NewController: newController,
		Metrics:       []metric.Metric{AirShare},
		Plots:         transport.Plots{OfFlow: charts},
	},
}
