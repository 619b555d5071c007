package emulator

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// lockedOut is about the share of a link's frames that begin while a busy hidden sender is on the air.
const lockedOut = 0.8

// Nodes is how many there are.
func (t *Truth) Nodes() int { return len(t.start) }

// SNR is the mean signal over the noise from one node at another, as a ratio of powers. It is for the wifi medium.
func (t *Truth) SNR(from, to int) float64 {
	if t.snrs == nil {
		t.snrs = make([][]float64, len(t.start))
	}
	if t.snrs[from] == nil {
		t.snrs[from] = make([]float64, len(t.start))
		for listener := range t.start {
			if listener != from {
				t.snrs[from][listener] = t.snr(t.start, from, listener)
			}
		}
	}
	return t.snrs[from][to]
}

// SensedFrom is the weakest signal at which a radio in the wifi medium waits for another's frame.
// It does so once it can lock on to the frame, or the energy reaches the carrier sense.
func SensedFrom(medium spec.Medium) radio.Power {
	return min(medium.CarrierSense, LockOn(medium))
}

// LockOn is the weakest signal at which a radio in the wifi medium detects a frame.
func LockOn(medium spec.Medium) radio.Power { return medium.Noise + radio.FromMilliwatts(detectable) }

// Audible reports whether a node notices another's frames, at the starting settings.
func (t *Truth) Audible(from, to int) bool {
	const (
		leastDelivery = 0.05
		typicalBody   = 1000 // bytes
	)
	medium := t.experiment.Medium
	if medium.Model == spec.WiFi {
		return t.SNR(from, to) >= (SensedFrom(medium) - medium.Noise).Milliwatts()
	}
	return t.Attempt(from, to, mac.Rates[0], typicalBody) > leastDelivery
}

// Signal is the mean strength at which it does, or nil outside the wifi medium.
func (t *Truth) Signal(from, to int) *radio.Power {
	medium := t.experiment.Medium
	if medium.Model != spec.WiFi || t.SNR(from, to) == 0 {
		return nil
	}
	return new(medium.Noise + radio.FromMilliwatts(t.SNR(from, to)))
}

// Interference is what other senders put on the air at one node, over the noise.
type Interference struct {
	Sum, Loudest float64
}

// Add counts a further sender by its SNR.
func (i *Interference) Add(snr float64) {
	i.Sum += snr
	i.Loudest = max(i.Loudest, snr)
}

// Amid is the chance that a frame reaches a node in the wifi medium, while others keep sending.
func (t *Truth) Amid(from, to int, rate radio.BitRate, body int, others Interference) float64 {
	kind := frameKind{rate: rate, body: body}
	return t.decodedAmid(from, to, kind, others) * surveyedShare(t.experiment, from, to, t.start[from].Power, kind)
}

// decodedAmid goes by the frame's SINR alone.
func (t *Truth) decodedAmid(from, to int, kind frameKind, others Interference) float64 {
	sinr := t.SNR(from, to) / (1 + others.Sum)
	delivery := t.curve(kind).at(sinr)
	if others.Loudest >= detectable && sinr < capturing {
		delivery *= 1 - lockedOut
	}
	return delivery
}

// AnswerAmid is [Truth.Amid] for the acknowledgement of a frame at some rate.
func (t *Truth) AnswerAmid(from, to int, rate radio.BitRate, others Interference) float64 {
	const body = mac.AckBytes - mac.Overhead // so that the two add up to its length
	return t.decodedAmid(from, to, frameKind{rate: mac.AckRate(rate), body: body}, others)
}
