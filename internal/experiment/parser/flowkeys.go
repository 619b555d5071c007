package parser

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

var flowsKey = schema.Compound{
	Name:  "flows",
	Doc:   "The traffic, by name.",
	Shape: schema.Entries(schema.Name, flowShape(), 1, spec.MaxFlows),
}

var udpType = schema.Type[string]{Parse: parseUDPAddress, Shape: schema.Matching(`^.+:\d+\s*$`)}

// The keys that flows of all transports share.
var (
	transportKey = schema.Key[string]{
		Name:     "transport",
		Doc:      "How the flow is carried.",
		Type:     schema.OneOf("transport", registry.Transports.Names()...),
		Required: true,
	}
	sourceKey = schema.Compound{
		Name:  "source",
		Doc:   "The node that sends. Some transports take a set of them.",
		Shape: schema.NodeSet,
	}
	// receiversKey is given its shape by [transportShape].
	receiversKey = schema.Compound{
		Name:     "receivers",
		Doc:      "A node set, or a map from a name to that receiver's own keys.",
		Required: true,
	}
	packetSizeKey = schema.Key[int64]{
		Name:    "packet_size",
		Doc:     "The size of a payload.",
		Type:    schema.Between(schema.Bytes, spec.MinPacketSize, spec.MaxPacketSize),
		Default: "1000B",
	}
	startKey = schema.Key[time.Duration]{
		Name: "start",
		Doc:  "When it starts. By default that is at once, unless an event starts it.",
		Type: timeType,
	}
	stopKey = schema.Key[time.Duration]{
		Name: "stop",
		Doc:  "When it stops. By default that is the end of the run.",
		Type: schema.Duration,
	}
	rateKey = schema.Key[quantity.Rate]{
		Name: "rate",
		Doc:  "What the source offers. Without it, a payload is always waiting.",
		Type: schema.Rate,
	}
	arrivalsKey = schema.Key[string]{
		Name: "arrivals",
		Doc:  "Whether payloads come evenly, as they do by default, or at random.",
		Type: schema.OneOf("arrivals", "constant", "poisson"),
	}
)

// The keys of flows that carry datagrams.
var (
	udpInKey = schema.Key[string]{
		Name: "udp_in",
		Doc:  "The address and port at which the source takes datagrams in.",
		Type: udpType,
	}
	udpOutKey = schema.Key[string]{
		Name: "udp_out",
		Doc:  "The address and port to which a receiver hands the datagrams on.",
		Type: udpType,
	}
)

// The keys of flows in layers.
var (
	layersKey = schema.Compound{
		Name: "layers",
		Doc:  "Each layer's rate, the base first; or a count of layers with one rate.",
		Shape: schema.AnyOf(
			schema.OneOrList(schema.Rate.Shape, 1, spec.MaxLayers),
			schema.Map(layerCountKey, layerRateKey),
		),
	}
	layerCountKey = schema.Key[int]{
		Name:     "count",
		Doc:      "How many layers there are.",
		Type:     schema.Between(schema.Integer, 1, spec.MaxLayers),
		Required: true,
	}
	layerRateKey = schema.Key[quantity.Rate]{
		Name:     "rate",
		Doc:      "The rate of each layer.",
		Type:     schema.Rate,
		Required: true,
	}
)

// The rules between the keys that say what a source sends.
var (
	offerRules = schema.Group{
		schema.AtMostOne(rateKey.Name, layersKey.Name),
		schema.When(schema.Says(arrivalsKey.Name, "poisson"), schema.Gives(rateKey.Name, layersKey.Name)),
	}
	datagramRules = schema.Group{
		schema.Never(schema.Gives(udpInKey.Name), schema.Gives(decidedByDatagrams...)),
		schema.Needs(udpOutKey.Name, schema.Gives(udpInKey.Name)),
		schema.When(schema.AnyEntry(receiversKey.Name, schema.Gives(udpOutKey.Name)), schema.Gives(udpInKey.Name)),
	}
	// decidedByDatagrams are the keys that a flow with udp_in may not have.
	decidedByDatagrams = []string{arrivalsKey.Name, "size", layersKey.Name}
)

// flowShape gives each transport its own keys.
func flowShape() *schema.Shape {
	members := schema.Group{transportKey}
	for _, descriptor := range registry.Transports {
		chosen := schema.Is(transportKey.Name, schema.Words(descriptor.Name))
		members = append(members, schema.When(chosen, transportShape(descriptor.Keys)))
	}
	return schema.Having(members)
}

// transportShape declares what [reader.readFlow] reads for one transport.
func transportShape(keys transport.Keys) *schema.Shape {
	ofFlow := schema.Group{transportKey, sourceKey, packetSizeKey, startKey, stopKey, rateKey, arrivalsKey}
	ofReceiver := schema.Group{keys.ReceiverKeys}
	ofFlow = append(ofFlow, offerRules)
	if !keys.ManySources {
		ofFlow = append(ofFlow, udpInKey, datagramRules)
		ofReceiver = append(ofReceiver, udpOutKey)
	}
	if keys.Layers {
		ofFlow = append(ofFlow, layersKey)
	}
	hasSource := schema.Gives(sourceKey.Name)
	if keys.InheritKey != "" {
		hasSource = schema.Gives(sourceKey.Name, keys.InheritKey)
	}
	receivers := receiversKey
	receivers.Shape = schema.AllOf(setWithKeys(ofReceiver, keys.OneReceiverKeys), schema.Not(schema.Map()))
	// The transport's own keys come last, so that they can refuse one of the shared ones.
	return schema.Map(ofFlow, receivers, ofReceiver, schema.Must(hasSource), keys.FlowKeys)
}
