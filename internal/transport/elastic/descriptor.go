package elastic

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
)

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{
		Name:        market.Elastic,
		Priced:      true,
		Signals:     true,
		SharesTurns: true,
		ChangesRate: true,
	},
	Keys: transport.Keys{
		Utility:      market.LogUtility,
		Receiver:     market.ReadDemand,
		ReceiverKeys: market.DemandKeys,
		Flow:         readFlow,
		FlowKeys:     schema.Group{transport.PathsKey},
		SectionKeys:  market.ElasticKeys,
	},
	NewOptions: market.NewPlainOptions,
	Check:      market.Check,
	NewEngine:  market.NewEngine(newEndpoint),
	Family:     &market.Family,
}

func readFlow(file transport.File, f *document.Field, flow *spec.Flow) {
	if len(flow.Receivers) > 1 {
		f.Key("receivers").Fail("an elastic flow has one receiver: layered and multipath flows have more")
	}
	market.CheckLeast(f, flow)
	transport.ReadPaths(file, f, flow)
}
