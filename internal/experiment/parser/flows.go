package parser

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

func (r *reader) readFlows(f *document.Field) {
	entries := f.Entries()
	if f.Kind() == document.Map && (len(entries) == 0 || len(entries) > spec.MaxFlows) {
		f.Fail("expected 1 to %d flows, found %d", spec.MaxFlows, len(entries))
		return
	}
	for _, entry := range entries {
		r.Flows = append(r.Flows, r.readFlow(entry)...)
	}
	names := map[string]bool{}
	for _, flow := range r.Flows {
		if names[flow.Name] {
			f.Fail("two flows would be called %s", flow.Name)
		}
		names[flow.Name] = true
	}
}

// flowCalled returns the index of a flow, or -1.
func (r *reader) flowCalled(name string) int {
	return slices.IndexFunc(r.Flows, func(flow spec.Flow) bool { return flow.Name == name })
}

// readFlow returns the flows that one entry stands for. A faulty entry still gives one,
// so that the events which name it are not faulted as well.
func (r *reader) readFlow(f *document.Field) []spec.Flow {
	if err := nodeset.CheckName(f.Name()); err != nil {
		f.Fail("%v", err)
	}
	if r.appCalled(f.Name()) >= 0 {
		f.Fail("an app has this name too")
	}
	descriptor := readTransport(f)
	keys := descriptor.Keys
	flow := spec.Flow{
		Name:      f.Name(),
		Transport: descriptor.Transport,
		Offer:     spec.Offer{Stop: r.Duration},
		Options:   descriptor.EmptyOptions(),
	}
	inherits := keys.Inherit != nil && keys.Inherit(r.file(), f, &flow)
	if !inherits {
		flow.PacketSize = int(packetSizeKey.Get(f))
	}
	if descriptor.Name == "" || flow.PacketSize == 0 {
		return []spec.Flow{flow}
	}

	hasOneSource := len(flow.Sources) == 1
	if !inherits {
		hasOneSource = r.readSources(f, &flow, keys)
	}
	r.readReceivers(f, &flow, keys, hasOneSource)
	r.readTimes(f, &flow)
	readOffer(f, &flow, keys)
	if keys.Flow != nil {
		keys.Flow(r.file(), f, &flow)
	}
	if flow.Transport.Floods && r.noRadios {
		transportKey.Fail(f, "a %s flow goes over the air, and the file has only wires: add radio or medium",
			flow.Transport)
	}
	f.Close()
	if keys.Expand != nil {
		return keys.Expand(r.file(), f, flow)
	}
	return []spec.Flow{flow}
}

// readTransport returns an empty descriptor if the flow names no transport.
func readTransport(flow *document.Field) *transport.Descriptor {
	f := flow.Key(transportKey.Name)
	known := registry.Transports.Names()
	if !f.Given() && (flow.Kind() == document.Map || !flow.Given()) {
		f.Fail("this key is required: choose from %s", strings.Join(known, ", "))
	}
	name := transportKey.Type.Get(f)
	return cmp.Or(registry.Transports.Find(name), new(transport.Descriptor))
}

// readSources reads a flow's sources, and reports whether there is exactly one.
func (r *reader) readSources(f *document.Field, flow *spec.Flow, keys transport.Keys) (one bool) {
	if !keys.ManySources {
		flow.Source, one = r.oneNode(f.Required(sourceKey.Name))
		flow.UDPIn = udpInKey.Get(f)
		return one
	}
	flow.Sources = r.nodeSet(f.Required(sourceKey.Name))
	if len(flow.Sources) > 0 {
		flow.Source = flow.Sources[0]
	}
	return len(flow.Sources) == 1
}

// readReceivers reads a flow's receivers. If the flow has one source, a group such as all leaves that out.
func (r *reader) readReceivers(f *document.Field, flow *spec.Flow, keys transport.Keys, hasOneSource bool) {
	all := readReceiver(f, flow, keys, spec.Receiver{Utility: keys.Utility})
	places := map[int]int{} // in Receivers, by node
	for _, m := range members(receiversKey.In(f)) {
		receiver := all
		if m.keys != nil {
			receiver = readReceiver(m.keys, flow, keys, all)
			if keys.OneReceiver != nil {
				keys.OneReceiver(r.file(), m.keys, &receiver, all)
			}
			m.keys.Close()
		}
		if receiver.UDPOut != "" && receiver.UDPOut == flow.UDPIn && !r.hasOwnAddresses(flow.Source) {
			r.needRealNodes(udpInKey.In(f),
				"emulated nodes share this machine's addresses, so what leaves at %s would come in again", flow.UDPIn)
		}
		nodes, isGroup := r.resolve(m)
		for _, node := range nodes {
			receiver.Node = node
			at, listed := places[node]
			isSource := hasOneSource && node == flow.Source
			switch {
			case isSource && !isGroup:
				m.field.Fail("%s is the source, and cannot also be a receiver", m.name)
			case isSource, listed && isGroup:
			case listed:
				flow.Receivers[at] = receiver // its own keys beat its group's
			default:
				places[node] = len(flow.Receivers)
				flow.Receivers = append(flow.Receivers, receiver)
			}
		}
	}
	if len(flow.Receivers) == 0 && receiversKey.Given(f) && f.Err() == nil {
		receiversKey.Fail(f, "there is no receiver but the source")
	}
}

// readReceiver lays a map's keys over what a receiver inherits.
func readReceiver(f *document.Field, flow *spec.Flow, keys transport.Keys, receiver spec.Receiver) spec.Receiver {
	if !keys.ManySources {
		receiver.UDPOut = cmp.Or(udpOutKey.Get(f), receiver.UDPOut)
		if udpOutKey.Given(f) && flow.UDPIn == "" {
			udpOutKey.Fail(f, "there is nothing to hand on without udp_in")
		}
	}
	if keys.Receiver != nil {
		keys.Receiver(f, flow, &receiver)
	}
	return receiver
}

func parseUDPAddress(text string) (string, error) {
	address, err := netip.ParseAddrPort(strings.Replace(text, "localhost:", "127.0.0.1:", 1))
	if err != nil || address.Port() == 0 {
		return "", fmt.Errorf("%q is not an IP address and a port, such as 127.0.0.1:5001", text)
	}
	return address.String(), nil
}

func (r *reader) readTimes(f *document.Field, flow *spec.Flow) {
	flow.Start = r.timeInRun(startKey.In(f))
	stop, given := stopKey.Read(f)
	if !given {
		return
	}
	flow.Stop = min(stop, r.Duration)
	if stop <= flow.Start {
		stopKey.Fail(f, "%v is not after the start, at %v", stop, flow.Start)
	}
}

// readOffer reads what the source has to send.
func readOffer(f *document.Field, flow *spec.Flow, keys transport.Keys) {
	flow.Rate = transport.ReadPacketRate(rateKey.In(f), flow.PacketSize)
	flow.Poisson = arrivalsKey.Get(f) == "poisson"
	if keys.Layers {
		readLayers(f, flow)
	}
	if flow.Poisson && flow.Rate == 0 && f.Err() == nil {
		arrivalsKey.Fail(f, "poisson arrivals need a rate")
	}
	for _, key := range decidedByDatagrams {
		if flow.UDPIn != "" && f.Has(key) {
			f.Key(key).Fail("with udp_in, the datagrams decide that")
		}
	}
}

// readLayers takes a list of rates, or a count of equal ones.
func readLayers(f *document.Field, flow *spec.Flow) {
	layers := layersKey.In(f)
	if layers.Kind() == document.Map {
		count := layerCountKey.Get(layers)
		rate := transport.ReadPacketRate(layerRateKey.In(layers), flow.PacketSize)
		flow.Layers = slices.Repeat([]float64{rate}, count)
		layers.Close()
	} else {
		for _, layer := range layers.Items() {
			flow.Layers = append(flow.Layers, transport.ReadPacketRate(layer, flow.PacketSize))
		}
	}
	switch {
	case layers.Given() && rateKey.Given(f):
		layers.Fail("give rate or layers, not both: the layers add up to the rate")
	case layers.Kind() == document.List && (len(flow.Layers) == 0 || len(flow.Layers) > spec.MaxLayers):
		layers.Fail("expected 1 to %d layers", spec.MaxLayers)
	}
	for _, rate := range flow.Layers {
		flow.Rate += rate
	}
}

// hasOwnAddresses reports whether an emulated node is sure to have a namespace.
func (r *reader) hasOwnAddresses(node int) bool {
	runsThere := func(app spec.App) bool { return slices.Contains(app.Nodes, node) }
	return slices.ContainsFunc(r.Apps, runsThere) && r.Nodes[node].Radio.Network.Mode != ""
}
