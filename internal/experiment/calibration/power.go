package calibration

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/airloop/airloop/internal/policy/response"
	"github.com/airloop/airloop/radio"
)

const (
	// Only frames that arrive have a signal. Where more are lost as the power falls, the rest are the lucky
	// ones, and their mean falls too little. So a link counts only while it keeps wholeDelivery of its best, or
	// keptDelivery where no link does. Its best must be at least leastDelivery.
	wholeDelivery = 0.985
	keptDelivery  = 0.93
	leastDelivery = 0.5
	// luckyFrames is the most, in dB, by which that bias and chance still flatten a healthy radio's curve.
	luckyFrames = 2.5

	// A radio is flat where less than flatShare of a change of at least flatSpan reaches the air.
	flatShare             = 0.25
	flatSpan  radio.Power = 4
)

// A level is all the trials at one power.
type level struct {
	asked    radio.Power
	readBack *radio.Power
	sent     int
	readings map[int]*reading // by listener
}

type reading struct {
	frames    int
	signalSum float64
}

func (r *reading) signal() float64 { return r.signalSum / float64(r.frames) }

func (l *level) delivery(listener int) float64 {
	if l.readings[listener] == nil {
		return 0
	}
	return float64(l.readings[listener].frames) / float64(l.sent)
}

// levelsOf groups trials by their power, with the highest first.
func levelsOf(trials []Trial) (levels []*level) {
	byPower := map[radio.Power]*level{}
	for _, t := range trials {
		if byPower[*t.Power] == nil {
			byPower[*t.Power] = &level{asked: *t.Power, readBack: t.ReadBack, readings: map[int]*reading{}}
		}
		l := byPower[*t.Power]
		l.sent += t.Sent
		for _, h := range t.Heard {
			if h.Signal == nil {
				continue
			}
			if l.readings[h.By] == nil {
				l.readings[h.By] = new(reading)
			}
			l.readings[h.By].frames += h.Frames
			l.readings[h.By].signalSum += float64(h.Frames) * float64(*h.Signal)
		}
	}
	for _, power := range slices.Backward(slices.Sorted(maps.Keys(byPower))) {
		levels = append(levels, byPower[power])
	}
	return levels
}

// powerCurve goes down from the highest power for as long as some link can be trusted. It returns the lowest point first.
func powerCurve(levels []*level) []PowerPoint {
	best := map[int]float64{}
	for _, l := range levels {
		for listener := range l.readings {
			best[listener] = max(best[listener], l.delivery(listener))
		}
	}
	// stepsBetween gives each trusted link's change of signal from one level to another.
	stepsBetween := func(from, to *level, kept float64) (steps []float64) {
		for _, listener := range slices.Sorted(maps.Keys(to.readings)) {
			delivery := min(from.delivery(listener), to.delivery(listener))
			if best[listener] >= leastDelivery && delivery >= kept*best[listener] {
				steps = append(steps, to.readings[listener].signal()-from.readings[listener].signal())
			}
		}
		return steps
	}
	above := levels[0]
	curve := []PowerPoint{{Asked: above.asked, ReadBack: above.readBack}}
	change := 0.0
	for _, l := range levels[1:] {
		steps := stepsBetween(above, l, wholeDelivery)
		if steps == nil {
			steps = stepsBetween(above, l, keptDelivery)
		}
		// Other traffic may have spoilt just this level, so the next is still tried.
		if steps == nil {
			continue
		}
		change += stat.Mean(steps, nil)
		curve = append(curve, PowerPoint{Asked: l.asked, ReadBack: l.readBack, Change: rounded(change, 2)})
		above = l
	}
	slices.Reverse(curve)
	return curve
}

func (j judge) judgePower() {
	if j.Card.NoPower != "" {
		j.note("Its power cannot be set: %s.", j.Card.NoPower)
		return
	}
	if j.result.HeardBy == 0 {
		return
	}
	j.judgeCurve()
}

// JudgePower gives only the verdicts on a radio's power, from trials that were made for another purpose.
func JudgePower(trials []Trial) []Fault {
	j := judge{Evidence: &Evidence{Powers: trials}, result: new(Radio)}
	j.judgeCurve()
	return j.result.Faults
}

func (j judge) judgeCurve() {
	levels := levelsOf(j.Powers)
	if len(levels) < 2 || levels[0].asked-levels[len(levels)-1].asked < response.LeastSpan {
		j.note("Its power was not measured, which takes a power_range of at least %d dB.", response.LeastSpan)
		return
	}
	whole := powerCurve(levels)
	if whole[len(whole)-1].Asked-whole[0].Asked < response.LeastSpan {
		j.note("Its power could not be measured: no neighbour that gives signal strengths hears it well over %d dB.",
			response.LeastSpan)
		return
	}
	j.result.PowerCurve = whole
	curve := j.risingPart(whole)
	low, high := curve[0].Asked, curve[len(curve)-1].Asked
	if high-low < response.LeastSpan {
		return
	}
	share := slopeOf(curve)
	j.result.PowerResponse = &share
	flat, hasFlat := widestFlat(curve)
	switch {
	case share < response.StuckShare:
		j.fault(StuckPower, "It accepts a power, but its signal stays the same from %g to %v.", float64(low), high)
	case hasFlat && slopeBeside(curve, flat) >= response.HealthyShare:
		j.fault(FlatPower, "Its signal follows its power, except from %g to %v, where it hardly changes.",
			float64(flat.Min), flat.Max)
	case share < response.HealthyShare && (1-share)*float64(high-low) > luckyFrames:
		j.fault(WeakPower, "Only about %.0f%% of a change of power reaches the air, from %g to %v.",
			100*share, float64(low), high)
	}
}

// risingPart leaves out the lowest settings if the radio sends more at those, as one does that takes 0 dBm for full power.
func (j judge) risingPart(curve []PowerPoint) []PowerPoint {
	const chance = 3 // dB
	weakest := slices.MinFunc(curve, func(a, b PowerPoint) int { return cmp.Compare(a.Change, b.Change) })
	below := curve[:slices.Index(curve, weakest)+1]
	loudest := slices.MaxFunc(below, func(a, b PowerPoint) int { return cmp.Compare(a.Change, b.Change) })
	if loudest.Change-weakest.Change <= chance {
		return curve
	}
	j.result.LeastPower = &weakest.Asked
	j.fault(ErraticPower, "At %v it sends about %.0f dB more than at %v, so do not set it lower than that.",
		loudest.Asked, loudest.Change-weakest.Change, weakest.Asked)
	return curve[len(below)-1:]
}

// slopeOf fits a line by least squares. It is never below 0.
func slopeOf(curve []PowerPoint) float64 {
	var asked, change []float64
	for _, point := range curve {
		asked = append(asked, float64(point.Asked))
		change = append(change, point.Change)
	}
	_, slope := stat.LinearRegression(asked, change, nil, false)
	return rounded(max(0, slope), 2)
}

func widestFlat(curve []PowerPoint) (widest radio.PowerRange, found bool) {
	// An end that is not flat must not be carried by a long stretch that is.
	const mostAtAnEnd = 2 * flatShare
	shareOf := func(low, high PowerPoint) float64 { return (high.Change - low.Change) / float64(high.Asked-low.Asked) }
	for i, low := range curve {
		for k := i + 1; k < len(curve); k++ {
			high := curve[k]
			span := high.Asked - low.Asked
			endsAreFlat := max(shareOf(low, curve[i+1]), shareOf(curve[k-1], high)) < mostAtAnEnd
			if span >= flatSpan && span > widest.Max-widest.Min && endsAreFlat && shareOf(low, high) < flatShare {
				widest = radio.PowerRange{Min: low.Asked, Max: high.Asked}
				found = true
			}
		}
	}
	return widest, found
}

// slopeBeside is the mean slope outside a flat range, or 0 if that is all of the curve.
func slopeBeside(curve []PowerPoint, flat radio.PowerRange) float64 {
	var rise, span float64
	for i, high := range curve[1:] {
		low := curve[i]
		if low.Asked < flat.Min || high.Asked > flat.Max {
			rise += high.Change - low.Change
			span += float64(high.Asked - low.Asked)
		}
	}
	return rise / max(span, 1)
}
