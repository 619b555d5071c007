package spec

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/channel"
	"github.com/airloop/airloop/internal/document"
	"github.com/airloop/airloop/internal/quantity"
	"github.com/airloop/airloop/radio"
)

// media reads each model's own keys.
var media = map[Model]func(*reader, *document.Field){
	SINR:  (*reader).readSINR,
	Table: (*reader).readTable,
}

func (r *reader) readMedium(f *document.Field) {
	if !f.Given() {
		r.RealOnly = f.Problem("without one, the file runs only on real nodes: add one, such as medium: {model: sinr}")
		return
	}
	model, ok := document.Read(f.Key("model"), document.OneOf("model", slices.Sorted(maps.Keys(media))...))
	if !ok {
		if f.Kind() == document.Map && !f.Key("model").Given() {
			f.Key("model").Fail("this key is required")
		}
		return
	}
	r.Medium = Medium{Model: model, MaxPower: document.Get(f.Key("max_power").Or("20dBm"), between(quantity.Power, 0, 50))}
	media[model](r, f)
	f.Close()
	for i, node := range r.Nodes {
		if wanted := node.Radio.PowerRange; wanted != nil && r.RealOnly == nil {
			if _, some := wanted.Within(radio.PowerRange{Max: r.Medium.MaxPower}); !some {
				r.RealOnly = r.radioKey(i, "power_range").Problem("emulated radios go from 0 dBm to %v (medium.max_power), so none is in %v", r.Medium.MaxPower, wanted)
			}
		}
	}
}

func (r *reader) readSINR(f *document.Field) {
	r.Medium.PathLoss = channel.PathLoss{
		Megahertz: document.Get(f.Key("frequency").Or("2400MHz"), between(quantity.Megahertz, 1, 100_000)),
		Exponent:  document.Get(f.Key("path_loss_exponent").Or("3"), between(quantity.Number, 1, 10)),
		FloorLoss: document.Get(f.Key("floor_loss").Or("11dB"), between(quantity.Decibels, 0, 200)),
	}
	r.Medium.Noise = document.Get(f.Key("noise").Or("-90dBm"), between(quantity.Power, -200, 0))
	r.Medium.ProcessingGain = document.Get(f.Key("processing_gain").Or("40"), between(quantity.Number, 1, 1_000_000))
	if r.root.Err() != nil {
		return
	}
	if lost := slices.IndexFunc(r.Nodes, func(n Node) bool { return n.At == nil }); lost >= 0 {
		r.nodeFields[lost].Fail("the sinr medium needs a position for every node, as in %s: {at: [0, 10]}", r.Nodes[lost].Name)
	}
}

func (r *reader) readTable(f *document.Field) {
	if links := r.root.Key("links"); len(links.Items()) == 0 {
		f.Key("model").Fail("the table medium has only the links that the file lists, and it lists none")
	}
}

func (r *reader) readLinks(f *document.Field) {
	seen := map[[2]int]bool{}
	for _, item := range f.Items() {
		from, fromKnown := r.oneNode(item.Required("from"))
		to, toKnown := r.oneNode(item.Required("to"))
		link := Link{From: from, To: to, Delivery: document.Get(item.Key("delivery").Or("1"), quantity.Probability)}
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
