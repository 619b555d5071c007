package emulator

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// PowerLimits are those of an experiment's emulated radios.
func PowerLimits(e *spec.Experiment) radio.PowerRange {
	return radio.PowerRange{Max: radio.Power(math.Floor(float64(e.Medium.MaxPower)))}
}

// A Setting is as much of a radio's state as decides what gets through.
type Setting struct {
	Power   radio.Power
	Channel radio.Channel
	Off     bool
}

func startingPower(e *spec.Experiment, node int) radio.Power {
	limits := PowerLimits(e)
	if power := e.Nodes[node].Radio.StartingPower(&limits); power != nil {
		return limits.Clamp(*power).Whole()
	}
	return limits.Max
}

// onAir is what a radio really sends when it is set to a power. A faulty one moves
// only a part of the way from where it started, or not at all over some of its range.
func onAir(e *spec.Experiment, node int, set radio.Power) radio.Power {
	if curve := e.Nodes[node].Radio.PowerCurve; curve != nil {
		return alongCurve(curve, e.Medium.Replay, node, set)
	}
	share := e.Nodes[node].PowerResponse
	flat := e.Nodes[node].Radio.Faults.FlatPower
	if share == 1 && flat.Min == flat.Max {
		return set
	}
	start := startingPower(e, node)
	ignored := flat.Clamp(set) - flat.Clamp(start)
	return start + radio.Power(share)*(set-start-ignored)
}

// alongCurve takes nil for a medium without a survey. A survey holds the card's own doing at the
// powers that it tried, so the curve only leads on from the nearest of those.
func alongCurve(curve spec.PowerCurve, replay *survey.Replay, node int, set radio.Power) radio.Power {
	if replay == nil {
		return curve.At(set)
	}
	tried, known := replay.Powers(node)
	if !known || tried.Min < tried.Max {
		return set
	}
	return tried.Max + curve.At(set) - curve.At(tried.Max)
}

// StartingSettings are the settings that the radios have once they have joined a run.
func StartingSettings(e *spec.Experiment) []Setting {
	settings := make([]Setting, len(e.Nodes))
	for i, node := range e.Nodes {
		settings[i] = Setting{
			Power:   startingPower(e, i),
			Channel: cmp.Or(setting.Channel.Of(node.Radio.Settings), defaultChannel),
			Off:     node.Down || node.Wired,
		}
	}
	return settings
}

// Truth gives the exact delivery probabilities of a medium. It is for judging a
// run afterwards, and must never reach an agent or an online policy.
type Truth struct {
	experiment *spec.Experiment
	model      channel.Interference
	start      []Setting
	curves     map[frameKind]deliveryCurve
	// These are kept for the starting settings: SNRs by sender, and outside the wifi medium deliveries by length.
	snrs       [][]float64
	deliveries map[int][][]float64
	// Ratios holds the SINR of each link after Delivery, or zeros.
	Ratios [][]float64
}

// NewTruth takes an experiment that is not RealOnly.
func NewTruth(e *spec.Experiment) *Truth {
	t := &Truth{
		experiment: e,
		start:      StartingSettings(e),
		curves:     map[frameKind]deliveryCurve{},
		deliveries: map[int][][]float64{},
		Ratios:     channel.Square(len(e.Nodes)),
	}
	if e.Medium.Model == spec.SINR {
		t.model = interference(e)
	}
	return t
}

// Delivery fills delivery[from][to] for a flow's broadcasts. Where radios contend,
// it is for a listener that hears nobody else.
func (t *Truth) Delivery(delivery [][]float64, settings []Setting, f *spec.Flow) {
	e := t.experiment
	settings = t.radiated(settings)
	if e.Medium.Model == spec.SINR {
		ratiosAt(t.Ratios, t.model, settings)
	}
	for from, row := range delivery {
		for to := range row {
			row[to] = 0
			if from != to && meet(settings[from], settings[to]) {
				row[to] = t.mediumDelivery(settings, from, to, f) * listedDelivery(e, from, to)
			}
		}
	}
}

// mediumDelivery is the share of a flow's broadcasts that the medium lets through one link.
// The settings hold the powers on the air.
func (t *Truth) mediumDelivery(settings []Setting, from, to int, f *spec.Flow) float64 {
	e := t.experiment
	replay := e.Medium.Replay
	power := settings[from].Power
	rate := e.Nodes[from].Radio.BitRate()
	switch {
	case e.Medium.Model == spec.SINR:
		return channel.BPSKDelivery(t.Ratios[from][to], 8*f.PacketSize)
	case e.Medium.Model == spec.WiFi:
		body := f.FrameSize()
		delivery := t.quiet(t.snr(settings, from, to), rate, body+mac.Overhead)
		return delivery * surveyedShare(e, from, to, power, frameKind{rate: rate, body: body})
	case replay != nil:
		delivery, _ := replay.Delivery(from, to, power, rate, f.FrameSize())
		return delivery
	case e.Medium.Model == spec.Table && spec.MayUse(e.Links, from, to):
		return 1
	case e.Medium.Model == spec.CSMA && inRange(e, e.Nodes[from].At, e.Nodes[to].At):
		return 1
	}
	return 0
}

// radiated returns a copy of the settings, with the powers that reach the air.
func (t *Truth) radiated(settings []Setting) []Setting {
	settings = slices.Clone(settings)
	for i := range settings {
		settings[i].Power = onAir(t.experiment, i, settings[i].Power)
	}
	return settings
}

// Neighbours gives, for each radio, a bit for each that it defers to.
func (t *Truth) Neighbours(settings []Setting) []uint32 {
	settings = t.radiated(settings)
	neighbours := make([]uint32, len(settings))
	for a := range settings {
		for b := range a {
			if t.contend(settings, a, b) {
				neighbours[a] |= 1 << b
				neighbours[b] |= 1 << a
			}
		}
	}
	return neighbours
}

// meet reports whether two radios are both on, and on one channel.
func meet(a, b Setting) bool { return a.Channel == b.Channel && !a.Off && !b.Off }

// Attempt is the chance that a unicast frame arrives and is acknowledged, at the
// starting settings, and in the wifi medium with nobody else on the air.
func (t *Truth) Attempt(from, to int, rate radio.BitRate, body int) float64 {
	e := t.experiment
	if replay := e.Medium.Replay; replay != nil && meet(t.start[from], t.start[to]) {
		delivery, _ := replay.Delivery(from, to, t.start[from].Power, rate, body)
		return delivery * listedDelivery(e, from, to)
	}
	if e.Medium.Model != spec.WiFi {
		if t.deliveries[body] == nil {
			t.deliveries[body] = channel.Square(len(e.Nodes))
			payload := spec.Offer{PacketSize: body - protocol.HeaderSize - transport.PlainHeaderSize}
			t.Delivery(t.deliveries[body], t.start, &spec.Flow{Offer: payload, Options: spec.NoOptions{}})
		}
		return t.deliveries[body][from][to]
	}
	data := t.Amid(from, to, rate, body, Interference{})
	return listedDelivery(e, from, to) * data * t.AnswerAmid(to, from, rate, Interference{})
}

// snr is a link's mean signal-to-noise ratio in the wifi medium, as a ratio of powers.
func (t *Truth) snr(settings []Setting, from, to int) float64 {
	e := t.experiment
	if !meet(settings[from], settings[to]) {
		return 0
	}
	arriving := path(e, startingLink(e, from, to), settings[from].Channel, settings[from].Power)
	return arriving / e.Medium.Noise.Milliwatts()
}

// fewFades is as many draws of fading as a search can afford.
const fewFades = 8

// quiet is a frame's delivery at a mean SNR while nobody else sends. It averages over
// fewFades fades, if the medium has fading.
func (t *Truth) quiet(mean float64, rate radio.BitRate, bytes int) (delivery float64) {
	at := func(snr float64) float64 {
		if snr < detectable {
			return 0
		}
		return channel.OFDMDelivery(snr, rate, 8*bytes)
	}
	medium := t.experiment.Medium
	if !medium.Fading {
		return at(mean)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range fewFades {
		delivery += at(mean*channel.Fade(random, medium.RicianK)) / fewFades
	}
	return delivery
}

// Sharing lists a radio, and others that send and that all defer to each other, at
// the starting settings.
func (t *Truth) Sharing(node int, sends func(int) bool) []int {
	clique := []int{node}
	for other := range t.start {
		if other == node || !sends(other) {
			continue
		}
		hiddenFromOther := func(member int) bool { return !t.contend(t.start, member, other) }
		if !slices.ContainsFunc(clique, hiddenFromOther) {
			clique = append(clique, other)
		}
	}
	return clique
}

// contend reports whether two radios defer to each other.
func (t *Truth) contend(settings []Setting, a, b int) bool {
	e := t.experiment
	if e.Medium.Model == spec.CSMA {
		return meet(settings[a], settings[b]) && inRange(e, e.Nodes[a].At, e.Nodes[b].At)
	}
	return e.Medium.Model == spec.WiFi && min(t.snr(settings, a, b), t.snr(settings, b, a)) >= detectable
}

// listedDelivery is the share of frames that the file lets through a link, on top
// of what the medium loses.
func listedDelivery(e *spec.Experiment, from, to int) float64 {
	for _, l := range e.Links {
		if l.From == from && l.To == to {
			return l.Delivery
		}
	}
	return 1
}

// interference is the sinr medium's model, with the nodes where the file places them.
func interference(e *spec.Experiment) channel.Interference {
	points := make([]channel.Point, len(e.Nodes))
	for i, node := range e.Nodes {
		points[i] = *node.At
	}
	return channel.Interference{
		Gains:          e.Medium.PathLoss.Gains(points),
		Noise:          e.Medium.Noise.Milliwatts(),
		ProcessingGain: e.Medium.ProcessingGain,
	}
}

// ratiosAt fills in the SINR of every link, one channel at a time.
func ratiosAt(ratios [][]float64, model channel.Interference, settings []Setting) {
	milliwatts := make([]float64, len(settings))
	for first, tuned := range settings {
		if slices.ContainsFunc(settings[:first], func(s Setting) bool { return s.Channel == tuned.Channel }) {
			continue // This channel is done.
		}
		for i, s := range settings {
			milliwatts[i] = 0
			if s.Channel == tuned.Channel && !s.Off {
				milliwatts[i] = s.Power.Milliwatts()
			}
		}
		for to, s := range settings {
			if s.Channel == tuned.Channel {
				model.SINRAt(ratios, milliwatts, to)
			}
		}
	}
}
