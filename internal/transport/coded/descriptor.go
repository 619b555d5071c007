package coded

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// Name is the transport's in the experiment file.
const Name = "coded"

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{
		Name:        Name,
		Floods:      true,
		Relayed:     true,
		Coded:       true,
		Allocated:   true,
		Signals:     true,
		ChangesRate: true,
	},
	Keys:       transport.Keys{Flow: readFlow, FlowKeys: flowKeys},
	NewOptions: func() spec.Options { return new(Options) },
	NewEngine:  transport.Separate(open).NewEngine,
	Family: &transport.Family{
		Settle:        chooseForwarding,
		Needs:         needs,
		NewController: newController,
		Plots:         transport.Plots{OfFlow: charts},
	},
}
