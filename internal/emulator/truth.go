package emulator

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/channel"
	"github.com/airloop/airloop/internal/mac"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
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

// StartingSettings are the radios' once they have joined a run.
func StartingSettings(e *spec.Experiment) []Setting {
	settings, limits := make([]Setting, len(e.Nodes)), PowerLimits(e)
	for i, node := range e.Nodes {
		settings[i] = Setting{Power: limits.Max, Channel: defaultChannel, Off: node.Down || node.Wired}
		if power := node.Radio.StartingPower(&limits); power != nil {
			settings[i].Power = limits.Clamp(*power).Whole()
		}
		if node.Radio.Channel != 0 {
			settings[i].Channel = node.Radio.Channel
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
	// Ratios holds the SINR of each link after Delivery, or zeros.
	Ratios [][]float64
}

// NewTruth takes an experiment that is not RealOnly.
func NewTruth(e *spec.Experiment) *Truth {
	t := &Truth{experiment: e, start: StartingSettings(e), Ratios: channel.Square(len(e.Nodes))}
	if e.Medium.Model == spec.SINR {
		t.model = interference(e)
	}
	return t
}

// Delivery fills delivery[from][to] for packets of that many bytes, in the media
// whose radios do not contend.
func (t *Truth) Delivery(delivery [][]float64, settings []Setting, packetSize int) {
	if t.experiment.Medium.Model == spec.Table {
		for _, l := range t.experiment.Links {
			if delivery[l.From][l.To] = 0; meet(settings[l.From], settings[l.To]) {
				delivery[l.From][l.To] = l.Delivery
			}
		}
		return
	}
	ratiosAt(t.Ratios, t.model, settings)
	for from, row := range t.Ratios {
		for to, ratio := range row {
			if delivery[from][to] = 0; meet(settings[from], settings[to]) {
				delivery[from][to] = channel.BPSKDelivery(ratio, 8*packetSize) * listedDelivery(t.experiment, from, to)
			}
		}
	}
}

func meet(a, b Setting) bool { return a.Channel == b.Channel && !a.Off && !b.Off }

// Attempt is the chance that a unicast frame arrives and is acknowledged, at the
// starting settings, and in the wifi medium with nobody else on the air.
func (t *Truth) Attempt(from, to int, rate radio.BitRate, body int) float64 {
	e := t.experiment
	if e.Medium.Model != spec.WiFi {
		delivery := channel.Square(len(e.Nodes))
		t.Delivery(delivery, t.start, body-wire.HeaderSize-spec.MultirateHeaderSize)
		return delivery[from][to]
	}
	return listedDelivery(e, from, to) * t.quiet(from, to, rate, body+mac.Overhead) * t.quiet(to, from, mac.AckRate(rate), mac.AckBytes)
}

func (t *Truth) snr(from, to int) float64 {
	e := t.experiment
	if !meet(t.start[from], t.start[to]) {
		return 0
	}
	return (t.start[from].Power - e.Medium.Noise).Milliwatts() * pathGain(e, from, to, e.Nodes[from].At, e.Nodes[to].At, t.start[from].Channel)
}

// quiet averages over fading, if there is any.
func (t *Truth) quiet(from, to int, rate radio.BitRate, bytes int) (delivery float64) {
	const fades = 2000
	mean, medium, random := t.snr(from, to), t.experiment.Medium, rand.New(rand.NewPCG(1, 1))
	at := func(snr float64) float64 {
		if snr < detectable {
			return 0
		}
		return channel.OFDMDelivery(snr, rate, 8*bytes)
	}
	if !medium.Fading {
		return at(mean)
	}
	for range fades {
		delivery += at(mean*fade(random, medium.RicianK)) / fades
	}
	return delivery
}

// Contend reports whether two radios defer to each other.
func (t *Truth) Contend(a, b int) bool {
	return t.experiment.Medium.Model == spec.WiFi && min(t.snr(a, b), t.snr(b, a)) >= detectable
}

// listedDelivery is the share of frames that the file lets through a link, on top
// of what the medium loses.
func listedDelivery(e *spec.Experiment, from, to int) float64 {
	if at := slices.IndexFunc(e.Links, func(l spec.Link) bool { return l.From == from && l.To == to }); at >= 0 {
		return e.Links[at].Delivery
	}
	return 1
}

func interference(e *spec.Experiment) channel.Interference {
	points := make([]channel.Point, len(e.Nodes))
	for i, node := range e.Nodes {
		points[i] = *node.At
	}
	return channel.Interference{Gains: e.Medium.PathLoss.Gains(points), Noise: e.Medium.Noise.Milliwatts(), ProcessingGain: e.Medium.ProcessingGain}
}

// ratiosAt fills in the SINR of every link, one channel at a time.
func ratiosAt(ratios [][]float64, model channel.Interference, settings []Setting) {
	milliwatts := make([]float64, len(settings))
	for first, tuned := range settings {
		if slices.ContainsFunc(settings[:first], func(s Setting) bool { return s.Channel == tuned.Channel }) {
			continue
		}
		for i, s := range settings {
			if milliwatts[i] = 0; s.Channel == tuned.Channel && !s.Off {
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
