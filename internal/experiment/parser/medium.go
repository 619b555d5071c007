package parser

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

// A model is one kind of medium, with the keys that only it has and the function that reads them.
type model struct {
	keys schema.Group
	read func(*reader, *document.Field)
}

var models = map[spec.Model]model{
	spec.WiFi: {
		keys: schema.Group{
			frequencyKey, exponentKey, floorLossKey, noiseKey,
			carrierSenseKey, shadowingKey, fadingKey, ricianKey, surveyKeys,
			schema.Needs(ricianKey.Name, schema.Says(fadingKey.Name, "rician")),
		},
		read: (*reader).readWiFi,
	},
	spec.SINR: {
		keys: schema.Group{sinrFrequencyKey, exponentKey, floorLossKey, sinrNoiseKey, processingGainKey},
		read: (*reader).readSINR,
	},
	spec.CSMA: {
		keys: schema.Group{rangeKey, packetTimeKey},
		read: (*reader).readCSMA,
	},
	spec.Table: {
		keys: schema.Group{schema.ReadWhen(schema.Gives(surveyKey.Name), noiseKey), surveyKeys},
		read: (*reader).readTable,
	},
}

var modelNames = slices.Sorted(maps.Keys(models))

// The keys that every medium has.
var (
	mediumKey = schema.Compound{
		Name:  "medium",
		Doc:   "The emulated channel. Real nodes ignore it.",
		Shape: mediumShape(),
	}
	modelKey = schema.Key[spec.Model]{
		Name:    "model",
		Doc:     "How the channel is emulated.",
		Type:    schema.OneOf("model", modelNames...),
		Default: string(spec.WiFi),
	}
	maxPowerKey = schema.Key[radio.Power]{
		Name:    "max_power",
		Doc:     "The highest power of the emulated radios.",
		Type:    schema.Between(schema.Power, 0, 50),
		Default: "20dBm",
	}
)

var levelType = schema.Between(schema.Power, -200, 0)

// The keys of propagation.
var (
	frequencyKey = schema.Key[float64]{
		Name: "frequency",
		Doc:  "The frequency at which path loss is worked out. In wifi it is by default the channel's.",
		Type: schema.Between(schema.Megahertz, 1, 100_000),
	}
	exponentKey = schema.Key[float64]{
		Name:    "path_loss_exponent",
		Doc:     "The power of the distance with which the signal falls.",
		Type:    schema.Between(schema.Number, 1, 10),
		Default: "3",
	}
	floorLossKey = schema.Key[float64]{
		Name:    "floor_loss",
		Doc:     "A loss that is added to every path.",
		Type:    schema.Between(schema.Decibels, 0, 200),
		Default: "11dB",
	}
	noiseKey = schema.Key[radio.Power]{
		Name:    "noise",
		Doc:     "The noise at every receiver.",
		Type:    levelType,
		Default: "-94dBm",
	}
)

// The keys of the wifi medium.
var (
	carrierSenseKey = schema.Key[radio.Power]{
		Name:    "carrier_sense",
		Doc:     "The energy at which a radio finds the channel busy. It also does while it receives any frame.",
		Type:    levelType,
		Default: fmt.Sprintf("%gdBm", float64(spec.UsualCarrierSense)),
	}
	shadowingKey = schema.Key[float64]{
		Name: "shadowing",
		Doc:  "The standard deviation of a random loss on each path.",
		Type: schema.Between(schema.Decibels, 0, 30),
	}
	fadingKey = schema.Key[string]{
		Name: "fading",
		Doc:  "How the signal varies from frame to frame.",
		Type: schema.OneOf("fading", "none", "rayleigh", "rician"),
	}
	ricianKey = schema.Key[float64]{
		Name: "rician_k",
		Doc:  "The K factor of rician fading, which is by default 6dB.",
		Type: schema.Between(schema.Decibels, -30, 60),
	}
)

// The keys of the sinr medium.
var (
	sinrFrequencyKey  = frequencyKey.Or("2400MHz")
	sinrNoiseKey      = noiseKey.Or("-90dBm")
	processingGainKey = schema.Key[float64]{
		Name:    "processing_gain",
		Doc:     "The factor by which spreading raises the SINR.",
		Type:    schema.Between(schema.Number, 1, 1_000_000),
		Default: "40",
	}
)

// The keys of the csma medium.
var (
	rangeKey = schema.Key[float64]{
		Name:    "range",
		Doc:     "How far a radio is heard.",
		Type:    schema.Between(schema.Metres, 0.01, 1e7),
		Default: "16m",
	}
	packetTimeKey = schema.Key[time.Duration]{
		Name:    "packet_time",
		Doc:     "How long a packet is on the air.",
		Type:    schema.Between(schema.Duration, 10*time.Microsecond, time.Second),
		Default: "1ms",
	}
)

// mediumShape gives each model its own keys.
func mediumShape() *schema.Shape {
	members := schema.Group{modelKey}
	for _, name := range modelNames {
		chosen := schema.Is(modelKey.Name, schema.Words(string(name)))
		if string(name) == modelKey.Default {
			chosen = schema.AnyOf(chosen, schema.Not(schema.Gives(modelKey.Name)))
		}
		members = append(members, schema.When(chosen, schema.Map(modelKey, maxPowerKey, calibrationKey, models[name].keys)))
	}
	return schema.Having(members)
}

func (r *reader) readMedium(f *document.Field) {
	calibrationKey.In(f) // It has been imported already.
	if r.noRadios {
		return
	}
	name, ok := modelKey.Read(f)
	if !ok {
		return
	}
	r.Medium = spec.Medium{Model: name, MaxPower: maxPowerKey.Get(f)}
	models[name].read(r, f)
	f.Close()
	r.checkPowerRanges()
}

// checkPowerRanges finds a range that only a real radio could be in.
func (r *reader) checkPowerRanges() {
	emulated := radio.PowerRange{Max: r.Medium.MaxPower}
	for i, node := range r.Nodes {
		wanted := node.Radio.PowerRange
		if wanted == nil {
			continue
		}
		if _, overlaps := wanted.Within(emulated); !overlaps {
			r.needRealNodes(r.radioField(i, powerRangeKey.Name),
				"emulated radios go from 0 dBm to %v (medium.max_power), so none is in %v", emulated.Max, wanted)
		}
	}
}

func readPathLoss(f *document.Field, frequency schema.Key[float64]) channel.PathLoss {
	return channel.PathLoss{
		Megahertz: frequency.Get(f),
		Exponent:  exponentKey.Get(f),
		FloorLoss: floorLossKey.Get(f),
	}
}

func (r *reader) readWiFi(f *document.Field) {
	r.Medium.PathLoss = readPathLoss(f, frequencyKey)
	r.Medium.Noise = noiseKey.Get(f)
	r.Medium.CarrierSense = carrierSenseKey.Get(f)
	r.Medium.Shadowing = shadowingKey.Get(f)
	r.readFading(f)
	r.readSurvey(f)
	if surveyKey.Given(f) && r.Medium.Shadowing > 0 {
		surveyKey.Fail(f, "a survey has the shadowing in it: leave that out")
	}
}

func (r *reader) readFading(f *document.Field) {
	fading := fadingKey.Get(f)
	r.Medium.Fading = fading == "rayleigh" || fading == "rician"
	if fading == "rician" {
		decibels := ricianKey.Or("6dB").Get(f)
		r.Medium.RicianK = math.Pow(10, decibels/10)
	} else if ricianKey.In(f).Given() {
		ricianKey.Fail(f, "this goes with fading: rician")
	}
}

func (r *reader) readSINR(f *document.Field) {
	r.Medium.PathLoss = readPathLoss(f, sinrFrequencyKey)
	r.Medium.Noise = sinrNoiseKey.Get(f)
	r.Medium.ProcessingGain = processingGainKey.Get(f)
	r.needPositions()
}

func (r *reader) readCSMA(f *document.Field) {
	r.Medium.Range = rangeKey.Get(f)
	r.Medium.PacketTime = packetTimeKey.Get(f)
	r.needPositions()
}

func (r *reader) needPositions() {
	if r.root.Err() != nil {
		return
	}
	unplaced := slices.IndexFunc(r.Nodes, func(n spec.Node) bool { return n.At == nil })
	if unplaced >= 0 {
		r.nodeFields[unplaced].Fail("the %s medium needs a position for every node, as in %s: {at: [0, 10]}",
			r.Medium.Model, r.names[unplaced])
	}
}

func (r *reader) readTable(f *document.Field) {
	if surveyKey.Given(f) {
		r.Medium.Noise = noiseKey.Get(f)
	} else {
		f.Key(noiseKey.Name) // is allowed, though only a survey has signals to compare it with
	}
	r.readSurvey(f)
	if len(linksKey.In(r.root).Items()) == 0 && !surveyKey.Given(f) {
		f.Key("model").Fail("the table medium has only the links that the file lists, and it lists none: " +
			"give links or a survey")
	}
}
