package parser

import (
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/registry"
)

// The keys of an event that changes what flows offer. Its rate is the flows', and not a radio's.
var (
	eventFlowKey = schema.Compound{
		Name:  "flow",
		Doc:   "The flows whose rate or packet_size changes.",
		Shape: schema.OneOrList(schema.Text.Shape, 1, schema.Unlimited),
	}
	newPacketSizeKey = schema.Key[int64]{
		Name: packetSizeKey.Name,
		Doc:  "The size of those flows' payloads from now on.",
		Type: packetSizeKey.Type,
	}
)

// keysOfNodes are those that an event with a flow may not have.
func keysOfNodes() []string {
	ofRadio := slices.DeleteFunc(setting.Keys(), func(key string) bool { return key == rateKey.Name })
	return append(ofRadio, eventNodeKey.Name, eventNodesKey.Name, moveKey.Name, downKey.Name)
}

// settingOrOfferKeys declares a radio's settings for an event without a flow, and an offer's keys for one with.
func settingOrOfferKeys() schema.Group {
	hasFlow := schema.Gives(eventFlowKey.Name)
	return schema.Group{
		eventFlowKey, newPacketSizeKey,
		schema.ReadWhen(schema.Not(hasFlow), setting.Declared()),
		schema.When(hasFlow, schema.Having(rateKey)),
		schema.Needs(eventFlowKey.Name, schema.Gives(rateKey.Name, newPacketSizeKey.Name)),
		schema.Needs(newPacketSizeKey.Name, hasFlow),
		schema.Never(hasFlow, schema.Gives(keysOfNodes()...)),
	}
}

// readOfferChanges reads an event that names flows.
func (r *reader) readOfferChanges(f *document.Field) (changes []spec.OfferChange) {
	for _, key := range keysOfNodes() {
		if field := f.Key(key); field.Given() {
			field.Fail("an event with flow changes all of that flow's sources, and no node: give this an event of its own")
		}
	}
	change := spec.OfferChange{Rate: rateKey.Pointer(f), PacketSize: int(newPacketSizeKey.Get(f))}
	named := eventFlowKey.In(f)
	if !rateKey.Given(f) && !newPacketSizeKey.Given(f) {
		named.Fail("give the flow a new rate or packet_size")
	}
	if len(named.Items()) == 0 {
		named.Fail("expected the name of a flow")
	}
	for _, item := range named.Items() {
		name := schema.Text.Get(item)
		change.Flow = r.flowCalled(name)
		if change.Flow < 0 {
			item.Unknown("flow", name, r.flowsAndApps()[:len(r.Flows)])
			continue
		}
		r.admitOfferChange(f, change)
		changes = append(changes, change)
	}
	return changes
}

// admitOfferChange refuses a change that means nothing for its flow, and prepares the flow for any other.
func (r *reader) admitOfferChange(f *document.Field, change spec.OfferChange) {
	flow := &r.Flows[change.Flow]
	if flow.Transport.Name == "" || flow.PacketSize == 0 {
		return // The flow's own fault has been reported.
	}
	if ownRate := rateKey.Pointer(flowsKey.In(r.root).Key(flow.Name)); ownRate != nil {
		flow.RateInBits = ownRate.Bits
	}
	if change.PacketSize != 0 {
		if why := whySizeIsFixed(flow); why != "" {
			newPacketSizeKey.Fail(f, "the packet size of %s cannot change: %s", flow.Name, why)
			return
		}
		sizes := append(flow.PacketSizes, flow.PacketSize, change.PacketSize)
		slices.Sort(sizes)
		flow.PacketSizes = slices.Compact(sizes)
	}
	if change.Rate == nil {
		return
	}
	if why := whyRateIsFixed(flow); why != "" {
		rateKey.Fail(f, "the rate of %s cannot change: %s", flow.Name, why)
		return
	}
	rate := transport.ReadPacketRate(rateKey.In(f), change.Apply(flow.Offer).PacketSize)
	if flow.Least() > rate*(1+market.Slack) {
		rateKey.Fail(f, "%s requires %.4g packets a second, and would offer only %.4g", flow.Name, flow.Least(), rate)
	}
}

// whyOfferIsFixed says why neither key means anything for a flow, or nothing.
func whyOfferIsFixed(flow *spec.Flow) string {
	switch {
	case flow.UDPIn != "":
		return "with udp_in, the datagrams decide that"
	case flow.Finite():
		return "it is a transfer of a fixed size, and not a stream"
	}
	return ""
}

func whyRateIsFixed(flow *spec.Flow) string {
	switch {
	case whyOfferIsFixed(flow) != "":
		return whyOfferIsFixed(flow)
	case flow.Layers != nil:
		return "its layers add up to its rate"
	case !flow.Transport.ChangesRate:
		return onlyTransports(func(d *transport.Descriptor) bool { return d.ChangesRate })
	}
	return ""
}

func whySizeIsFixed(flow *spec.Flow) string {
	only := onlyTransports(func(d *transport.Descriptor) bool { return d.ChangesPacketSize })
	switch {
	case whyOfferIsFixed(flow) != "":
		return whyOfferIsFixed(flow)
	case flow.Transport.ChangesPacketSize:
		return ""
	case flow.Transport.Coded:
		return "the packets of a coded generation have one size, and " + only
	}
	return only
}

func onlyTransports(can func(*transport.Descriptor) bool) string {
	return "only these transports allow it: " + strings.Join(registry.Transports.Where(can).Names(), ", ")
}
