package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// signalRounding is how far, in dB, a signal may be off because radios report whole dBm.
const signalRounding = 0.75

// detectableSNR is in dB, and just above the limit so that rounding cannot take a link below it.
var detectableSNR = 10*math.Log10(channel.Detectable) + 0.001

// Delivery is the chance that a frame's body arrives when nobody else sends, and the signal if that was surveyed.
func (r *Replay) Delivery(from, to int, power radio.Power, rate radio.BitRate, body int) (float64, *radio.Power) {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := r.link(from, to)
	if l == nil {
		return 0, nil
	}
	p := r.predict(l, power, frameKind{rate: rate, bytes: body})
	delivery := r.curves.at(p.kind, p.snr)
	if !known(p.signal) {
		return delivery, nil
	}
	return delivery, new(radio.Power(p.signal).Whole())
}

// Arriving is the mean power at the receiver in mW, for a medium that works out errors from that.
// It is the same for every frame, and is enough for each bit rate to deliver what was measured.
func (r *Replay) Arriving(from, to int, power radio.Power) (milliwatts float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := r.link(from, to)
	if l == nil {
		return 0
	}
	return radio.Power(r.arrivingSNR(l, power) + r.noise).Milliwatts()
}

// Passed is the share of frames that are left, where a link lost more than [Replay.Arriving] explains.
// Fading and outside interference cause such losses.
func (r *Replay) Passed(from, to int, power radio.Power, rate radio.BitRate, body int) float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := r.link(from, to)
	if l == nil {
		return 1
	}
	kind := frameKind{rate: rate, bytes: body}
	p := r.predict(l, power, kind)
	arriving := r.arrivingSNR(l, power)
	if p.snr == arriving && p.kind == kind {
		return 1
	}
	explained := r.curves.at(kind, arriving)
	if explained == 0 {
		return 1
	}
	wanted := r.curves.at(p.kind, p.snr)
	if heard := p.signal - r.noise; p.basis != nil && r.lostDespiteSignal(p.basis.kind, p.snr, heard) {
		// Such losses are not for want of signal, so a slower rate or a shorter frame does not escape them.
		wanted = r.curves.at(p.kind, heard) * r.curves.at(p.basis.kind, p.snr) / r.curves.at(p.basis.kind, heard)
	}
	return min(1, wanted/explained)
}

// lostDespiteSignal reports whether a link delivered as if at one SNR, while its signal gives a clearly better one.
func (r *Replay) lostDespiteSignal(kind frameKind, snr, heardSNR float64) bool {
	return r.curves.fades == nil && heardSNR > snr+signalRounding && r.curves.at(kind, heardSNR) > 1-certain
}

// arrivingSNR is the highest that any of a link's series needs.
func (r *Replay) arrivingSNR(l link, power radio.Power) float64 {
	highest := math.Inf(-1)
	for _, s := range l {
		snr, signal := s.at(power)
		// The slowest frames can be decoded below the SNR at which an emulated radio notices them.
		if r.curves.fades == nil && s.counted && snr < detectableSNR && r.curves.at(s.kind, snr) > 2*(1-certain) {
			highest = max(highest, detectableSNR)
		}
		if heard := signal - r.noise; r.lostDespiteSignal(s.kind, snr, heard) {
			snr = heard
		}
		highest = max(highest, snr)
	}
	return highest
}

// A prediction says that a frame fares as one of some kind does at some SNR.
type prediction struct {
	kind        frameKind
	snr, signal float64
	// basis is the one series that it comes from, or nil if it lies between two.
	basis *series
}

// predict goes by the series of the frame's own bit rate if there are any, and else by the others.
// Among those it interpolates between the next easier and the next harder kind of frame.
func (r *Replay) predict(l link, power radio.Power, kind frameKind) prediction {
	easier, harder := r.neighbours(l, kind)
	if easier == nil || harder == nil {
		only := cmp.Or(easier, harder)
		snr, signal := only.at(power)
		if only.holdsFor(kind) {
			kind = only.kind
		}
		return prediction{kind: kind, snr: snr, signal: signal, basis: only}
	}
	low, high := r.curves.threshold(easier.kind), r.curves.threshold(harder.kind)
	weight := (r.curves.threshold(kind) - low) / (high - low)
	easierSNR, easierSignal := easier.at(power)
	harderSNR, harderSignal := harder.at(power)
	return prediction{
		kind:   kind,
		snr:    easierSNR + weight*(harderSNR-easierSNR),
		signal: easierSignal + weight*(harderSignal-easierSignal),
	}
}

// holdsFor reports whether a series' deliveries are those of a kind of frame. What it does not give may be anything.
func (s series) holdsFor(kind frameKind) bool {
	if s.kind.rate == 0 {
		return s.counted
	}
	return s.counted && s.kind.rate == kind.rate && (s.kind.bytes == 0 || s.kind.bytes == kind.bytes)
}

// neighbours returns the series on either side of a kind of frame. At most one of them is nil.
func (r *Replay) neighbours(l link, kind frameKind) (easier, harder *series) {
	if len(l) == 1 {
		return &l[0], nil
	}
	hasOwnRate := slices.ContainsFunc(l, func(s series) bool { return s.kind.rate == kind.rate })
	sizeError := func(s *series) int { return max(s.kind.bytes-kind.bytes, kind.bytes-s.kind.bytes) }
	var closest *series
	for i := range l {
		holds := l[i].holdsFor(kind) && (l[i].kind.rate != 0 || !hasOwnRate)
		if holds && (closest == nil || sizeError(&l[i]) < sizeError(closest)) {
			closest = &l[i]
		}
	}
	if closest != nil {
		return closest, nil
	}
	wanted := r.curves.threshold(kind)
	low, high := math.Inf(-1), math.Inf(1)
	for i, s := range l {
		if hasOwnRate && s.kind.rate != kind.rate {
			continue
		}
		threshold := r.curves.threshold(s.kind)
		if low < threshold && threshold <= wanted {
			low = threshold
			easier = &l[i]
		}
		if wanted < threshold && threshold < high {
			high = threshold
			harder = &l[i]
		}
	}
	return easier, harder
}
