package parser

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// media reads each model's own keys.
var media = map[spec.Model]func(*reader, *document.Field){
	spec.SINR:  (*reader).readSINR,
	spec.Table: (*reader).readTable,
	spec.CSMA:  (*reader).readCSMA,
	spec.WiFi:  (*reader).readWiFi,
}

func (r *reader) readMedium(f *document.Field) {
	if r.noRadios {
		return
	}
	model, ok := document.Read(f.Key("model").Or(string(spec.WiFi)), document.OneOf("model", slices.Sorted(maps.Keys(media))...))
	if !ok {
		return
	}
	r.Medium = spec.Medium{Model: model, MaxPower: document.Get(f.Key("max_power").Or("20dBm"), quantity.Between(quantity.Power, 0, 50))}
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

func (r *reader) readPropagation(f, frequency *document.Field, noise string) {
	r.Medium.PathLoss = channel.PathLoss{
		Megahertz: document.Get(frequency, quantity.Between(quantity.Megahertz, 1, 100_000)),
		Exponent:  document.Get(f.Key("path_loss_exponent").Or("3"), quantity.Between(quantity.Number, 1, 10)),
		FloorLoss: document.Get(f.Key("floor_loss").Or("11dB"), quantity.Between(quantity.Decibels, 0, 200)),
	}
	r.Medium.Noise = document.Get(f.Key("noise").Or(noise), quantity.Between(quantity.Power, -200, 0))
}

func (r *reader) readWiFi(f *document.Field) {
	r.readPropagation(f, f.Key("frequency"), "-94dBm")
	r.Medium.CarrierSense = document.Get(f.Key("carrier_sense").Or("-82dBm"), quantity.Between(quantity.Power, -200, 0))
	r.Medium.Shadowing = document.Get(f.Key("shadowing"), quantity.Between(quantity.Decibels, 0, 30))
	fading := document.Get(f.Key("fading"), document.OneOf("fading", "none", "rayleigh", "rician"))
	r.Medium.Fading = fading == "rayleigh" || fading == "rician"
	if k := f.Key("rician_k"); fading == "rician" {
		r.Medium.RicianK = math.Pow(10, document.Get(k.Or("6dB"), quantity.Between(quantity.Decibels, -30, 60))/10)
	} else if k.Given() {
		k.Fail("this goes with fading: rician")
	}
	if r.readSurvey(f); f.Has("survey") && r.Medium.Shadowing > 0 {
		f.Key("survey").Fail("a survey has the shadowing in it: leave that out")
	}
}

func (r *reader) readSINR(f *document.Field) {
	r.readPropagation(f, f.Key("frequency").Or("2400MHz"), "-90dBm")
	r.Medium.ProcessingGain = document.Get(f.Key("processing_gain").Or("40"), quantity.Between(quantity.Number, 1, 1_000_000))
	r.needPositions()
}

func (r *reader) readCSMA(f *document.Field) {
	r.Medium.Range = document.Get(f.Key("range").Or("16m"), quantity.Between(quantity.Metres, 0.01, 1e7))
	r.Medium.PacketTime = document.Get(f.Key("packet_time").Or("1ms"), quantity.Between(quantity.Duration, 10*time.Microsecond, time.Second))
	r.needPositions()
}

func (r *reader) needPositions() {
	if r.root.Err() != nil {
		return
	}
	if lost := slices.IndexFunc(r.Nodes, func(n spec.Node) bool { return n.At == nil }); lost >= 0 {
		r.nodeFields[lost].Fail("the %s medium needs a position for every node, as in %s: {at: [0, 10]}", r.Medium.Model, r.Nodes[lost].Name)
	}
}

func (r *reader) readTable(f *document.Field) {
	if noise := f.Key("noise"); f.Has("survey") {
		r.Medium.Noise = document.Get(noise.Or("-94dBm"), quantity.Between(quantity.Power, -200, 0))
	}
	if r.readSurvey(f); len(r.root.Key("links").Items()) == 0 && !f.Has("survey") {
		f.Key("model").Fail("the table medium has only the links that the file lists, and it lists none: give links or a survey")
	}
}
