// Package links keeps what is known of a run's radio links: who hears whom, how strongly,
// and what each bit rate delivers. It is given only what real radios report, which is
// counts of frames and, from some cards, their signal.
package links

import (
	"slices"
	"time"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A Table has every link among some nodes. One that was never measured delivers nothing.
type Table struct {
	nodes int
	links []link   // by sender, then listener
	cache []cached // by sender
}

type link struct {
	counts   counts
	measured time.Duration
	// gain is the signal over the power that was sent, in dB.
	gain      float32
	hasSignal bool
}

// cached are one sender's deliveries at one power.
type cached struct {
	power      radio.Power
	deliveries [][]float64
}

// A Measurement is what one node heard of another.
type Measurement struct {
	From, To int
	At       time.Duration
	Power    radio.Power // any constant, for a radio that reports none
	Counts   []Count
	Signal   *radio.Power
}

// A Count says how many frames were sent at one bit rate, and how many of them arrived.
type Count struct {
	Rate     radio.BitRate
	Sent     float64
	Received float64
}

// NewTable returns a table in which nothing has been measured.
func NewTable(nodes int) *Table {
	return &Table{nodes: nodes, links: make([]link, nodes*nodes), cache: make([]cached, nodes)}
}

func (t *Table) link(from, to int) *link { return &t.links[from*t.nodes+to] }

// Record adds a measurement. It reports whether that was so far from what was known
// that the link must have changed, in which case the older counts are dropped.
func (t *Table) Record(m Measurement) (changed bool) {
	l := t.link(m.From, m.To)
	l.counts.age(m.At - l.measured)
	l.measured = m.At
	changed = l.counts.contradictedBy(m)
	if changed {
		l.counts = l.counts[:0]
		l.hasSignal = false
	}
	for _, count := range m.Counts {
		l.counts.add(margin(m.Power, count.Rate), count.Sent, count.Received)
	}
	if m.Signal != nil {
		l.takeGain(float32(*m.Signal - m.Power))
	}
	t.cache[m.From].deliveries = nil
	return changed
}

func (l *link) takeGain(gain float32) {
	if !l.hasSignal {
		l.gain = gain
		l.hasSignal = true
	}
	l.gain = (l.gain + gain) / 2
}

// Asymmetric reports whether a measurement contradicts what is known of the opposite direction.
func (t *Table) Asymmetric(m Measurement) bool {
	return t.link(m.To, m.From).counts.contradictedBy(m)
}

// Mirror makes a link the first guess for its opposite direction. Paths are reciprocal,
// so the probes of a node that has moved say as much about all who send to it.
func (t *Table) Mirror(from, to int) {
	opposite := t.link(to, from)
	*opposite = *t.link(from, to)
	opposite.counts = slices.Clone(opposite.counts)
	t.cache[to].deliveries = nil
}

// Deliveries gives the share of a sender's frames that each node hears, at a power and
// one of [mac.Rates]. The caller must not change it.
func (t *Table) Deliveries(from int, power radio.Power, rate radio.BitRate) []float64 {
	c := &t.cache[from]
	if c.deliveries == nil || c.power != power {
		c.power = power
		c.deliveries = t.estimate(from, power)
	}
	return c.deliveries[slices.Index(mac.Rates, rate)]
}

func (t *Table) estimate(from int, power radio.Power) [][]float64 {
	deliveries := make([][]float64, len(mac.Rates))
	for i := range deliveries {
		deliveries[i] = make([]float64, t.nodes)
	}
	var fitted curve
	for to := range t.nodes {
		fitted = t.link(from, to).counts.fit(fitted[:0])
		for i, rate := range mac.Rates {
			deliveries[i][to] = fitted.at(margin(power, rate))
		}
	}
	return deliveries
}

// Signal is the strength at which a sender is heard at a power, or nil if that is not known.
func (t *Table) Signal(from, to int, power radio.Power) *radio.Power {
	l := t.link(from, to)
	if !l.hasSignal {
		return nil
	}
	return new(power + radio.Power(l.gain))
}

// Audible reports whether any of a sender's slowest frames reach a node.
func (t *Table) Audible(from, to int, power radio.Power) bool {
	return t.Deliveries(from, power, mac.Rates[0])[to] > 0
}

// FastestRate is the bit rate at which a link carries the most frames of some length, or 0 if none arrive.
func (t *Table) FastestRate(from, to int, power radio.Power, frameBytes int) (fastest radio.BitRate) {
	most := 0.0
	for _, rate := range mac.Rates {
		frameTime := mac.BroadcastTime(frameBytes, rate, mac.MeanBackoff(mac.DefaultWindow, mac.Slot))
		carried := t.Deliveries(from, power, rate)[to] / frameTime.Seconds()
		if carried > most {
			fastest = rate
			most = carried
		}
	}
	return fastest
}
