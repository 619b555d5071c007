package survey

import (
	"math"
	"slices"
)

// margin is how far, in dB, a link that delivered all or nothing is put beyond the SNR that this needs,
// if nothing else is known of it.
const margin = 3

// A calibrator finds the SNRs that explain what a survey measured.
type calibrator struct {
	curves *deliveryCurves
	noise  float64 // dBm
}

// calibrate gives each of a link's points an SNR. One that delivered all or nothing takes it from
// the nearest that lost some, or else from a signal.
func (c calibrator) calibrate(l link) {
	// Signals are filled in last, so that only measured ones are gone by.
	signals := make([][]float64, len(l))
	for i, s := range l {
		for j, p := range s.points {
			signal := math.NaN()
			if heard, _, found := l.nearest(s, p.power, hasSignal); found {
				signal = heard.signal + p.powerAbove(heard)
			}
			guess := signal - c.noise
			if edge, kind, found := l.nearest(s, p.power, lostSome); found && (known(p.delivery) || kind == s.kind) {
				guess = c.curves.snrFor(kind, edge.delivery) + p.powerAbove(edge)
			}
			s.points[j].snr = c.snrOf(l, s.kind, p, guess)
			signals[i] = append(signals[i], signal)
		}
	}
	for i, s := range l {
		for j := range s.points {
			s.points[j].signal = signals[i][j]
		}
	}
}

// snrOf holds a guess, which may be unknown, to what a point's own delivery shows.
func (c calibrator) snrOf(l link, kind frameKind, p point, guess float64) float64 {
	switch {
	case !known(p.delivery):
		return guess
	case lostSome(p):
		return c.curves.snrFor(kind, p.delivery)
	case deliveredAll(p) && known(guess):
		return max(guess, c.curves.snrFor(kind, 1))
	case deliveredAll(p):
		return c.provenSNR(l, p.power) + margin
	case known(guess):
		return min(guess, c.curves.snrFor(kind, 0))
	}
	return c.curves.snrFor(kind, 0) - margin
}

// provenSNR is what the hardest frames need, of those that all arrived at a power.
func (c calibrator) provenSNR(l link, power float64) float64 {
	proves := func(p point) bool { return deliveredAll(p) && (p.power == power || !known(power)) }
	snr := lowestSNR
	for _, s := range l {
		if slices.ContainsFunc(s.points, proves) {
			snr = max(snr, c.curves.snrFor(s.kind, 1))
		}
	}
	return snr
}

func hasSignal(p point) bool { return known(p.signal) }

func deliveredAll(p point) bool { return p.delivery >= certain }

// lostSome reports whether a point delivered neither all nor nothing.
func lostSome(p point) bool { return p.delivery > 1-certain && p.delivery < certain }

// powerAbove is 0 unless both powers are known.
func (p point) powerAbove(other point) float64 {
	if difference := p.power - other.power; known(difference) {
		return difference
	}
	return 0
}

// nearest returns the point whose power is nearest, among those that fit. It looks in one series first,
// and in the link's others only if that has none.
func (l link) nearest(first series, power float64, fits func(point) bool) (best point, kind frameKind, found bool) {
	search := func(s series) {
		for _, p := range s.points {
			if fits(p) && (!found || math.Abs(p.power-power) < math.Abs(best.power-power)) {
				best = p
				kind = s.kind
				found = true
			}
		}
	}
	search(first)
	if !found {
		for _, s := range l {
			search(s)
		}
	}
	return best, kind, found
}
