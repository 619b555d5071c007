package parser

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

// The keys of radio links.
var (
	linksKey = schema.Compound{
		Name:  "links",
		Doc:   "The only radio hops that routes may take, each in one direction.",
		Shape: schema.OneOrList(schema.Map(linkFromKey, linkToKey, linkRateKey, deliveryKey), 0, schema.Unlimited),
	}
	linkFromKey = schema.Compound{
		Name:     "from",
		Doc:      "The node that sends.",
		Shape:    schema.NodeSet,
		Required: true,
	}
	linkToKey = schema.Compound{
		Name:     "to",
		Doc:      "The node that receives.",
		Shape:    schema.NodeSet,
		Required: true,
	}
	linkRateKey = schema.Key[radio.BitRate]{
		Name: "rate",
		Doc:  "The bit rate of unicast frames, which is by default the radio's.",
		Type: setting.Rate.Type,
	}
	deliveryKey = schema.Key[float64]{
		Name:    "delivery",
		Doc:     "The share of frames that an emulated link delivers.",
		Type:    schema.Probability,
		Default: "1",
	}
)

// The keys of wires.
var (
	wiresKey = schema.Compound{
		Name:  "wires",
		Doc:   "Full-duplex wired links.",
		Shape: schema.OneOrList(wireShape, 0, schema.Unlimited),
	}
	betweenKey = schema.Compound{
		Name:     "between",
		Doc:      "The two nodes that the wire joins.",
		Shape:    schema.NodeSet,
		Required: true,
	}
	capacityKey = schema.Key[quantity.Rate]{
		Name: "capacity",
		Doc:  "How much payload the wire carries each way.",
		Type: schema.Rate,
	}
	wireDelayKey = schema.Key[time.Duration]{
		Name: "delay",
		Doc:  "The wire's delay, one way.",
		Type: schema.Between(schema.Duration, 0, time.Minute),
	}
	wireLossKey = schema.Key[float64]{
		Name: "loss",
		Doc:  "The share of frames that the wire loses.",
		Type: schema.Probability,
	}

	// wireKeys are those that [readWireKeys] reads.
	wireKeys  = schema.Group{capacityKey, wireDelayKey, wireLossKey}
	wireShape = schema.Map(betweenKey, wireKeys, schema.Must(schema.Gives(capacityKey.Name)))
)

func (r *reader) readLinks(f *document.Field) {
	seen := map[[2]int]bool{}
	for _, item := range f.Items() {
		from, fromKnown := r.oneNode(linkFromKey.In(item))
		to, toKnown := r.oneNode(linkToKey.In(item))
		link := spec.Link{
			From:     from,
			To:       to,
			Rate:     linkRateKey.Get(item),
			Delivery: deliveryKey.Get(item),
		}
		item.Close()
		if !fromKnown || !toKnown {
			continue
		}
		ends := [2]int{from, to}
		switch {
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
	r.wiredTo = map[int][]int{}
	seen := map[[2]int]bool{}
	for _, item := range f.Items() {
		ends, known := r.ends(betweenKey.In(item))
		item.Required(capacityKey.Name)
		given := readWireKeys(item)
		item.Close()
		if !known {
			continue
		}
		a, b := ends[0], ends[1]
		eitherWay := [2]int{min(a, b), max(a, b)}
		if seen[eitherWay] {
			item.Fail("the wire between %s and %s is listed twice: each carries both ways", r.names[a], r.names[b])
			continue
		}
		seen[eitherWay] = true
		r.wiredTo[a] = append(r.wiredTo[a], b)
		r.wiredTo[b] = append(r.wiredTo[b], a)
		r.Wires = append(r.Wires, given.Apply(spec.Wire{Between: ends}))
	}
}

// ends reads the two nodes of a wire.
func (r *reader) ends(f *document.Field) (ends [2]int, known bool) {
	nodes := r.nodeSet(f)
	if len(nodes) == 2 {
		return [2]int(nodes), true
	}
	if f.Given() && f.Err() == nil {
		f.Fail("expected two nodes, such as [a, b]")
	}
	return ends, false
}

// readWireKeys returns what a map says of a wire, with nil for the keys that it leaves out.
func readWireKeys(f *document.Field) spec.WireChange {
	var given spec.WireChange
	given.Capacity = readCapacity(f, capacityKey)
	given.Delay = wireDelayKey.Pointer(f)
	given.Loss = wireLossKey.Pointer(f)
	return given
}

// readCapacity returns nil if the key is left out.
func readCapacity(f *document.Field, key schema.Key[quantity.Rate]) *quantity.Rate {
	capacity := key.Pointer(f)
	change := spec.WireChange{Capacity: capacity}
	if capacity != nil && !change.Apply(spec.Wire{}).Usable() {
		key.Fail(f, "a wire carries from %g to %g packets a second", spec.MinPacketRate, spec.MaxWireRate)
	}
	return capacity
}
