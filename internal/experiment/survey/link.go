package survey

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A link has a series for each kind of frame that it was surveyed with. One that was never heard has none.
type link []series

// A series is one link with one kind of frame.
type series struct {
	kind frameKind
	// points are by rising power.
	points []point
	// counted says that frames were counted. Otherwise there are only signals.
	counted bool
}

// A point is a series at one power, in dB and dBm. What is not known is NaN.
type point struct{ power, signal, delivery, snr float64 }

func known(value float64) bool { return !math.IsNaN(value) }

func orNaN[T ~float64](value *T) float64 {
	if value == nil {
		return math.NaN()
	}
	return float64(*value)
}

// at interpolates. Beyond the surveyed powers a series goes on as it went, by 0 to 1 dB for each dB.
func (s series) at(power radio.Power) (snr, signal float64) {
	points := s.points
	first := points[0]
	if !known(first.power) {
		return first.snr, first.signal
	}
	dBm := float64(power)
	if len(points) == 1 {
		return first.snr + dBm - first.power, first.signal + dBm - first.power
	}
	next, _ := slices.BinarySearchFunc(points, dBm, func(p point, dBm float64) int { return cmp.Compare(p.power, dBm) })
	next = clamp(next, 1, len(points)-1)
	low, high := points[next-1], points[next]
	inside := clamp(dBm, low.power, high.power)
	interpolate := func(atLow, atHigh float64) float64 {
		slope := (atHigh - atLow) / (high.power - low.power)
		return atLow + slope*(inside-low.power) + clamp(slope, 0, 1)*(dBm-inside)
	}
	return interpolate(low.snr, high.snr), interpolate(low.signal, high.signal)
}

func clamp[T cmp.Ordered](value, low, high T) T { return min(max(value, low), high) }

// An averager merges the rows of a link that have the same kind of frame and the same power.
type averager map[condition]*sums

// A condition has a power of noPower for rows that give none, since NaN cannot be a key.
type condition struct {
	kind  frameKind
	power float64
}

var noPower = math.Inf(-1)

type sums struct {
	signal, delivery mean
	rows             float64
}

type mean struct{ sum, count float64 }

func (m *mean) add(value float32) {
	if known(float64(value)) {
		m.sum += float64(value)
		m.count++
	}
}

// value is NaN if nothing was added.
func (m mean) value() float64 { return m.sum / m.count }

// add takes the power of rows that give none, which may itself be unknown.
func (a averager) add(r row, usualPower float64) {
	key := condition{kind: frameKind{rate: r.rate(), bytes: int(r.bytes)}, power: r.powerOr(usualPower)}
	if !known(key.power) {
		key.power = noPower
	}
	if a[key] == nil {
		a[key] = new(sums)
	}
	a[key].rows++
	a[key].signal.add(r.signal)
	a[key].delivery.add(r.delivery)
}

func (s sums) point(power float64) point {
	p := point{power: power, signal: s.signal.value(), delivery: s.delivery.value()}
	if power == noPower {
		p.power = math.NaN()
	}
	if known(p.signal) && p.delivery == 0 && s.delivery.count < s.rows {
		p.delivery = math.NaN() // one row has it as unheard, but another heard it and counted no frames
	}
	return p
}

// link returns the series in order of rate and size, as yet without SNRs.
func (a averager) link() (l link) {
	conditions := slices.SortedFunc(maps.Keys(a), func(x, y condition) int {
		return cmp.Or(
			cmp.Compare(x.kind.rate, y.kind.rate),
			cmp.Compare(x.kind.bytes, y.kind.bytes),
			cmp.Compare(x.power, y.power),
		)
	})
	for _, c := range conditions {
		if len(l) == 0 || l[len(l)-1].kind != c.kind {
			l = append(l, series{kind: c.kind})
		}
		last := &l[len(l)-1]
		// A point without a power counts only if there are no others.
		if len(last.points) == 1 && !known(last.points[0].power) {
			last.points = nil
		}
		last.points = append(last.points, a[c].point(c.power))
	}
	return l.withoutRatesOf80211b()
}

// ratesOf80211b are those that a survey may have, and the emulator lacks.
var ratesOf80211b = []radio.BitRate{1 * radio.Mbps, 2 * radio.Mbps, 11 * radio.Mbps / 2, 11 * radio.Mbps}

// withoutRatesOf80211b lets the fastest of them stand in for the emulator's slowest rate, which needs about
// the same signal, unless the link was surveyed at that rate too.
func (l link) withoutRatesOf80211b() link {
	slowest := mac.Rates[0]
	var standIn radio.BitRate
	for _, s := range l {
		if s.kind.rate == slowest || standIn != slowest && slices.Contains(ratesOf80211b, s.kind.rate) {
			standIn = s.kind.rate
		}
	}
	var kept link
	for _, s := range l {
		if standIn != 0 && s.kind.rate == standIn {
			s.kind.rate = slowest
		}
		if !slices.Contains(ratesOf80211b, s.kind.rate) {
			kept = append(kept, s)
		}
	}
	return kept
}
