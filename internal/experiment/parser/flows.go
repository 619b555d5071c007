package parser

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/mac/mmu"
)

// transports reads each transport's own keys.
var transports = map[spec.Transport]func(*reader, *document.Field, *spec.Flow){
	spec.Broadcast: func(*reader, *document.Field, *spec.Flow) {},
	spec.Coded:     (*reader).readCoded,
	spec.Multirate: (*reader).readPaths,
	spec.Elastic:   (*reader).readElastic,
	spec.Layered:   (*reader).readLayered,
	spec.Multipath: (*reader).readMultipath,
	spec.Chunked:   (*reader).readChunked,
}

func (r *reader) readFlows(f *document.Field) {
	entries := f.Entries()
	if f.Kind() == document.Map && (len(entries) == 0 || len(entries) > spec.MaxFlows) {
		f.Fail("expected 1 to %d flows, found %d", spec.MaxFlows, len(entries))
		return
	}
	for _, entry := range entries {
		if flow := r.readFlow(entry); flow.Chunking != nil && document.Get(entry.Key("each_pair"), truth) {
			r.addPairs(entry, flow)
		} else {
			r.Flows = append(r.Flows, flow)
		}
	}
	names := map[string]bool{}
	for _, flow := range r.Flows {
		if names[flow.Name] {
			f.Fail("two flows would be called %s", flow.Name)
		}
		names[flow.Name] = true
	}
}

func (r *reader) readFlow(f *document.Field) spec.Flow {
	if err := nodeset.CheckName(f.Name()); err != nil {
		f.Fail("%v", err)
	}
	if r.appCalled(f.Name()) >= 0 {
		f.Fail("an app has this name too")
	}
	flow := spec.Flow{Name: f.Name(), Stop: r.Duration}
	transport := f.Key("transport")
	known := slices.Sorted(maps.Keys(transports))
	flow.Transport = document.Get(transport, document.OneOf("transport", known...))
	if flow.Transport != spec.Chunked || !r.readFetch(f, &flow) {
		flow.PacketSize = int(document.Get(f.Key("packet_size").Or("1000B"), between(quantity.Bytes, spec.MinPacketSize, spec.MaxPacketSize)))
	}
	if !transport.Given() && (f.Kind() == document.Map || !f.Given()) {
		transport.Fail("this key is required: choose from %s", strings.ReplaceAll(strings.Trim(fmt.Sprint(known), "[]"), " ", ", "))
	}
	if flow.Transport == "" || flow.PacketSize == 0 {
		return flow
	}

	r.readEnds(f, &flow)
	flow.Start = r.timeInRun(f.Key("start"))
	if stop, ok := document.Read(f.Key("stop"), quantity.Duration); ok {
		if flow.Stop = min(stop, r.Duration); stop <= flow.Start {
			f.Key("stop").Fail("%v is not after the start, at %v", stop, flow.Start)
		}
	}
	readOffer(f, &flow)

	transports[flow.Transport](r, f, &flow)
	if flow.Transport.Floods() && r.noRadios {
		transport.Fail("a %s flow goes over the air, and the file has only wires: add radio or medium", flow.Transport)
	}
	f.Close()
	return flow
}

// readEnds reads the source and the receivers, with each receiver's own keys.
func (r *reader) readEnds(f *document.Field, flow *spec.Flow) {
	known := len(flow.Sources) == 1
	switch {
	case flow.Chunking != nil: // it is fetched
	case flow.Transport == spec.Broadcast || flow.Transport == spec.Chunked:
		flow.Sources = r.nodeSet(f.Required("source"))
		known = len(flow.Sources) == 1
		flow.Source = append(flow.Sources, 0)[0]
	default:
		flow.Source, known = r.oneNode(f.Required("source"))
		flow.UDPIn = document.Get(f.Key("udp_in"), udpAddress)
	}
	shared := spec.Receiver{Utility: mmu.Utility{Weight: 1}}
	if flow.Transport.Priced() {
		shared.Utility.Alpha = 1
	}
	shared = readReceiver(f, flow, shared)
	places := map[int]int{}
	for _, m := range members(f.Required("receivers")) {
		receiver := shared
		if m.keys != nil {
			if receiver = readReceiver(m.keys, flow, shared); flow.Transport == spec.Layered {
				r.readStay(m.keys, &receiver)
			} else if flow.Transport == spec.Multipath && receiver.Utility != shared.Utility {
				m.keys.Fail("all receivers of a multipath flow get one rate: give utility and weight to the flow")
			}
			m.keys.Close()
		}
		if receiver.UDPOut != "" && receiver.UDPOut == flow.UDPIn && r.RealOnly == nil {
			r.RealOnly = f.Key("udp_in").Problem("emulated nodes share this machine's addresses, so what leaves at %s would come in again", flow.UDPIn)
		}
		nodes, several := r.resolve(m)
		for _, receiver.Node = range nodes {
			at, listed := places[receiver.Node]
			switch isSource := known && receiver.Node == flow.Source; {
			case isSource && !several:
				m.field.Fail("%s is the source, and cannot also be a receiver", m.name)
			case isSource, listed && several:
			case listed:
				flow.Receivers[at] = receiver // its own keys beat its group's
			default:
				places[receiver.Node], flow.Receivers = len(flow.Receivers), append(flow.Receivers, receiver)
			}
		}
	}
	if len(flow.Receivers) == 0 && f.Has("receivers") && f.Err() == nil {
		f.Key("receivers").Fail("there is no receiver but the source")
	}
}

func readReceiver(f *document.Field, flow *spec.Flow, receiver spec.Receiver) spec.Receiver {
	if flow.Transport != spec.Broadcast && flow.Transport != spec.Chunked {
		out := f.Key("udp_out")
		if receiver.UDPOut = cmp.Or(document.Get(out, udpAddress), receiver.UDPOut); out.Given() && flow.UDPIn == "" {
			out.Fail("there is nothing to hand on without udp_in")
		}
	}
	if flow.Transport.Floods() || flow.Transport == spec.Chunked {
		receiver.Utility = mmu.Utility{}
		return receiver
	}
	receiver.Require = cmp.Or(packetRate(f.Key("require"), flow.PacketSize), receiver.Require)
	inherited := receiver.Utility
	if receiver.Utility = readUtility(f, inherited); flow.Transport.Priced() && receiver.Utility != inherited && !spec.Curved(receiver.Utility) {
		f.Key("utility").Fail("a price gives one rate only if the utility is Curved: use log, or alpha from %g to %g", spec.MinAlpha, spec.MaxAlpha)
	}
	return receiver
}

func udpAddress(text string) (string, error) {
	address, err := netip.ParseAddrPort(strings.Replace(text, "localhost:", "127.0.0.1:", 1))
	if err != nil || address.Port() == 0 {
		return "", fmt.Errorf("%q is not an IP address and a port, such as 127.0.0.1:5001", text)
	}
	return address.String(), nil
}

// readOffer reads what the source has to send.
func readOffer(f *document.Field, flow *spec.Flow) {
	flow.Rate = packetRate(f.Key("rate"), flow.PacketSize)
	arrivals := f.Key("arrivals")
	flow.Poisson = document.Get(arrivals, document.OneOf("arrivals", "constant", "poisson")) == "poisson"
	if flow.Transport == spec.Multirate || flow.Transport == spec.Layered {
		readLayers(f, flow)
	}
	if flow.Poisson && flow.Rate == 0 && f.Err() == nil {
		arrivals.Fail("poisson arrivals need a rate")
	}
	for _, key := range []string{"arrivals", "size", "layers"} {
		if flow.UDPIn != "" && f.Has(key) {
			f.Key(key).Fail("with udp_in, the datagrams decide that")
		}
	}
	if flow.Transport != spec.Coded {
		return // chunked flows read it themselves, and the others are streams
	}
	size := document.Get(f.Key("size"), between(quantity.Bytes, 1, 1e15))
	flow.Packets = (size + int64(flow.PacketSize) - 1) / int64(flow.PacketSize)
}

// packetRate reads a rate in either unit as packets a second, or 0 if absent.
func packetRate(f *document.Field, packetSize int) float64 {
	rate, ok := document.Read(f, quantity.PacketsOrBits)
	packets := rate.PerSecond(packetSize)
	if ok && (packets < spec.MinPacketRate || packets > spec.MaxPacketRate) {
		f.Fail("%g packets a second is outside the range %g to %g", packets, spec.MinPacketRate, spec.MaxPacketRate)
	}
	return packets
}

func (r *reader) readCoded(f *document.Field, flow *spec.Flow) {
	flow.SendRate = packetRate(f.Key("send_rate"), flow.PacketSize)
	r.readRelays(f.Key("relays"), flow)
	readGenerations(f, flow, "8")
}

func readGenerations(f *document.Field, flow *spec.Flow, window string) {
	room := flow.CoefficientRoom()
	generation := f.Key("generation").Or(strconv.Itoa(min(64, room)))
	if flow.Generation = document.Get(generation, between(quantity.Integer, 1, spec.MaxGeneration)); flow.Generation > room {
		generation.Fail("a frame has room for %d coefficients beside %d bytes of payload", room, flow.PacketSize)
	}
	flow.Window = document.Get(f.Key("window").Or(window), between(quantity.Integer, 1, spec.MaxWindow))
}
