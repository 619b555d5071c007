package spec

import (
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/airloop/airloop/internal/document"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/quantity"
	"github.com/airloop/airloop/radio"
)

// Limits on flows.
const (
	MaxFlows      = 1000
	MinPacketSize = 16
	// MaxPacketSize leaves room in a frame for any transport's header.
	MaxPacketSize = radio.MaxFrame - 48
	MaxGeneration = 255
	MaxWindow     = 64
	maxPacketRate = 1e7
	minPacketRate = 1e-3
)

// transports reads each transport's own keys.
var transports = map[Transport]func(*reader, *document.Field, *Flow){
	Coded: (*reader).readCoded,
}

// Check holds a flow that came over the network to the limits of one from a file.
func (f *Flow) Check(nodes int) error {
	outside := func(node int) bool { return node < 0 || node >= nodes }
	rate := func(pps float64) bool { return pps == 0 || pps >= minPacketRate && pps <= maxPacketRate }
	switch {
	case outside(f.Source) || slices.ContainsFunc(f.Receivers, func(r Receiver) bool { return outside(r.Node) || r.Node == f.Source }):
		return errors.New("its source and receivers are not distinct nodes of the run")
	case f.PacketSize < MinPacketSize || f.PacketSize > MaxPacketSize || !rate(f.Rate) || !rate(f.SendRate) || f.Packets < 0:
		return errors.New("a size or a rate is out of range")
	case f.Transport == Coded && (f.Generation < 1 || f.Generation > min(MaxGeneration, f.coefficientRoom()) || f.Window < 1 || f.Window > MaxWindow):
		return errors.New("its generation or window is out of range")
	}
	return nil
}

// coefficientRoom is the largest generation that fits: a frame carries one
// coefficient for each of its payloads.
func (f *Flow) coefficientRoom() int { return max(1, MaxPacketSize-f.PacketSize) }

func (r *reader) readFlows(f *document.Field) {
	entries := f.Entries()
	if f.Kind() == document.Map && (len(entries) == 0 || len(entries) > MaxFlows) {
		f.Fail("expected 1 to %d flows, found %d", MaxFlows, len(entries))
		return
	}
	for _, entry := range entries {
		r.Flows = append(r.Flows, r.readFlow(entry))
	}
}

func (r *reader) readFlow(f *document.Field) Flow {
	if err := nodeset.CheckName(f.Name()); err != nil {
		f.Fail("%v", err)
	}
	flow := Flow{Name: f.Name(), Stop: r.Duration}
	transport := f.Required("transport")
	flow.Transport = document.Get(transport, document.OneOf("transport", slices.Sorted(maps.Keys(transports))...))
	flow.PacketSize = int(document.Get(f.Key("packet_size").Or("1000B"), between(quantity.Bytes, MinPacketSize, MaxPacketSize)))
	if transport.Given() && flow.Transport == "" || flow.PacketSize == 0 {
		return flow
	}

	source, sourceKnown := r.oneNode(f.Required("source"))
	flow.Source = source
	for _, m := range members(f.Required("receivers")) {
		if node, known := r.resolve(m); known {
			if sourceKnown && node == source {
				m.field.Fail("%s is the source, and cannot also be a receiver", m.name)
			}
			flow.Receivers = append(flow.Receivers, Receiver{Node: node})
		}
		if m.keys != nil {
			m.keys.Close()
		}
	}

	flow.Start = r.timeInRun(f.Key("start"))
	if stop, ok := document.Read(f.Key("stop"), quantity.Duration); ok {
		if flow.Stop = min(stop, r.Duration); stop <= flow.Start {
			f.Key("stop").Fail("%v is not after the start, at %v", stop, flow.Start)
		}
	}
	readOffer(f, &flow)

	if flow.Transport == "" {
		// The transport is missing: any transport's keys may be meant.
		for _, name := range slices.Sorted(maps.Keys(transports)) {
			transports[name](r, f, &flow)
		}
	} else {
		transports[flow.Transport](r, f, &flow)
	}
	f.Close()
	return flow
}

// readOffer reads what the source has to send.
func readOffer(f *document.Field, flow *Flow) {
	flow.Rate = packetRate(f.Key("rate"), flow.PacketSize)
	arrivals := f.Key("arrivals")
	flow.Poisson = document.Get(arrivals, document.OneOf("arrivals", "constant", "poisson")) == "poisson"
	if flow.Poisson && !f.Key("rate").Given() {
		arrivals.Fail("poisson arrivals need a rate")
	}
	size := document.Get(f.Key("size"), between(quantity.Bytes, 1, 1e15))
	flow.Packets = (size + int64(flow.PacketSize) - 1) / int64(flow.PacketSize)
}

// packetRate reads a rate in either unit as packets a second, or 0 if absent.
func packetRate(f *document.Field, packetSize int) float64 {
	rate, ok := document.Read(f, quantity.PacketsOrBits)
	packets := rate.PerSecond(packetSize)
	if ok && (packets < minPacketRate || packets > maxPacketRate) {
		f.Fail("%g packets a second is outside the range %g to %g", packets, minPacketRate, maxPacketRate)
	}
	return packets
}

func (r *reader) readCoded(f *document.Field, flow *Flow) {
	flow.SendRate = packetRate(f.Key("send_rate"), flow.PacketSize)
	room := flow.coefficientRoom()
	generation := f.Key("generation").Or(strconv.Itoa(min(64, room)))
	if flow.Generation = document.Get(generation, between(quantity.Integer, 1, MaxGeneration)); flow.Generation > room {
		generation.Fail("a frame has room for %d coefficients beside %d bytes of payload", room, flow.PacketSize)
	}
	flow.Window = document.Get(f.Key("window").Or("8"), between(quantity.Integer, 1, MaxWindow))
}
