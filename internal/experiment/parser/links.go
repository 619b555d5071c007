package parser

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
)

func (r *reader) readLinks(f *document.Field) {
	seen := map[[2]int]bool{}
	for _, item := range f.Items() {
		from, fromKnown := r.oneNode(item.Required("from"))
		to, toKnown := r.oneNode(item.Required("to"))
		link := spec.Link{From: from, To: to, Rate: document.Get(item.Key("rate"), setting.Rate.Parse), Delivery: document.Get(item.Key("delivery").Or("1"), quantity.Probability)}
		item.Close()
		switch ends := [2]int{from, to}; {
		case !fromKnown || !toKnown:
		case from == to:
			item.Fail("a link from %s to itself", r.names[from])
		case seen[ends]:
			item.Fail("the link from %s to %s is listed twice", r.names[from], r.names[to])
		default:
			seen[ends] = true
			r.Links = append(r.Links, link)
		}
	}
}

func (r *reader) readWires(f *document.Field) {
	seen := map[[2]int]bool{}
	for _, item := range f.Items() {
		ends, known := r.ends(item.Required("between"))
		item.Required("capacity")
		wire := readWire(item, spec.Wire{Between: ends})
		item.Close()
		if a, b := ends[0], ends[1]; known && seen[[2]int{min(a, b), max(a, b)}] {
			item.Fail("the wire between %s and %s is listed twice: each carries both ways", r.names[a], r.names[b])
		} else if known {
			seen[[2]int{min(a, b), max(a, b)}] = true
			r.Wires = append(r.Wires, wire)
		}
	}
}

func (r *reader) ends(f *document.Field) (ends [2]int, known bool) {
	before := f.Err()
	nodes := r.nodeSet(f)
	if len(nodes) == 2 {
		return [2]int(nodes), true
	}
	if f.Given() && before == nil && f.Err() == nil {
		f.Fail("expected two nodes, such as [a, b]")
	}
	return ends, false
}

// readWire lays a map's keys over a wire.
func readWire(f *document.Field, wire spec.Wire) spec.Wire {
	if capacity, ok := document.Read(f.Key("capacity"), quantity.PacketsOrBits); ok {
		if wire.Capacity = capacity; !wire.Usable() {
			f.Key("capacity").Fail("a wire carries from %g to %g packets a second", spec.MinPacketRate, spec.MaxWireRate)
		}
	}
	if delay, ok := document.Read(f.Key("delay"), quantity.Between(quantity.Duration, 0, time.Minute)); ok {
		wire.Delay = delay
	}
	if loss, ok := document.Read(f.Key("loss"), quantity.Probability); ok {
		wire.Loss = loss
	}
	return wire
}
