package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Before time 0, each radio sends a few short frames while the others listen. If that leaves a doubt, they
// do so again for longer, and whoever then hears nobody, or is heard by nobody, is named.

const (
	// largeRoll is the number of radios beyond which each sends fewer frames.
	largeRoll = 50
	// largestRoll is as many as ORBIT's grid has. The work of a call grows with the square of the radios.
	largestRoll = 400
)

// callRates alternates the lowest bit rate, which reaches furthest, with the radio's own, which shows whether that is obeyed.
func callRates(pairs int) []radio.BitRate {
	return slices.Repeat([]radio.BitRate{mac.Rates[0], 0}, pairs)
}

// quickCall takes a tenth of a second in a small network.
func quickCall(radios int) burst {
	b := burst{
		rates:      callRates(2),
		repeats:    1,
		frameBytes: calibration.ShortBytes,
		setRate:    mac.Rates[0],
		spacing:    10 * time.Millisecond,
		mostHeard:  8,
	}
	if radios > largeRoll {
		b.rates = callRates(1)
	}
	return b
}

// patientCall outlasts two of an access point's beacons, for which some cards hold their broadcasts.
func patientCall(radios int) burst {
	b := burst{
		rates:      callRates(12),
		repeats:    1,
		frameBytes: calibration.ShortBytes,
		setRate:    mac.Rates[0],
		spacing:    65 * time.Millisecond,
		linger:     1100 * time.Millisecond,
	}
	if radios > largeRoll {
		b.rates = callRates(3)
		b.spacing *= 4
	}
	return b
}

// radiosOnAir lists the nodes that can send and hear.
func (r *Run) radiosOnAir() (nodes []int) {
	for i, m := range r.nodes {
		if m.onAir() {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// allProbe is false if any agent is of release 1.
func (r *Run) allProbe() bool {
	return !slices.ContainsFunc(r.nodes, func(m *member) bool { return m.lacks(protocol.TakesTurns) })
}

func (r *Run) callRoll(then func()) {
	radios := r.radiosOnAir()
	if len(radios) < 2 || len(radios) > largestRoll || !r.allProbe() || !r.Experiment.HasTraffic() {
		then()
		return
	}
	r.prober.orderAndWait(radios, quickCall(len(radios)), func(p *probing) {
		r.checkRates(p)
		first := roll{run: r, probing: p, trials: p.trials()}
		if slices.ContainsFunc(radios, first.leavesDoubt) {
			r.callAgain(first, then)
			return
		}
		then()
	})
}

// callAgain goes by the most power that the allocator may give each radio, since that will find what can be found.
func (r *Run) callAgain(first roll, then func()) {
	var giveBacks []func()
	for _, node := range first.Senders {
		m := r.nodes[node]
		if limits := m.allowedPowers(); limits != nil && limits.Max != m.radio.powerOrZero() {
			giveBacks = append(giveBacks, m.borrowRadio())
			m.change(protocol.Change{Settings: setting.Power.To(limits.Max)})
		}
	}
	r.whenAnswered(func() {
		r.prober.orderAndWait(first.Senders, patientCall(len(first.Senders)), func(p *probing) {
			r.checkRates(p)
			second := roll{run: r, probing: p, trials: p.trials()}
			for _, node := range p.Senders {
				second.nameIfFaulty(node, first)
			}
			for _, giveBack := range giveBacks {
				giveBack()
			}
			r.whenAnswered(then)
		})
	})
}

// A roll is the outcome of one call.
type roll struct {
	*probing
	run    *Run
	trials []calibration.Trial // by sender
}

func (r roll) isDeaf(node int) bool {
	return r.counted(node) && r.counts[node].Heard == nil && !r.run.mayBeDeaf(node)
}

func (r roll) isUnheard(node int) bool {
	return r.counted(node) && r.trials[node].Heard == nil && !r.run.mayBeUnheard(node)
}

// heldFor is 0 unless the node's radio holds its broadcasts back.
func (r roll) heldFor(node int) time.Duration {
	wait, _ := r.trials[node].Wait()
	if !calibration.IsHeld(wait, r.run.nodes[node].radio.backoff()) {
		return 0
	}
	return wait
}

func (r roll) leavesDoubt(node int) bool {
	fellBehind := r.counted(node) && r.trials[node].Gone < len(r.Rates)
	return r.isDeaf(node) || r.isUnheard(node) || fellBehind || r.heldFor(node) > 0
}

func (r roll) nameIfFaulty(node int, first roll) {
	m := r.run.nodes[node]
	if r.heldFor(node) > 0 {
		r.run.warn(broadcastsHeld.AtEach(m.Name, "its radio holds broadcasts back, probably for a beacon, and so sends few: %s",
			calibration.SetupAdvice(m.radio.can.Setup)))
	}
	// A node whose counts were lost may be the very one that hears it, or that it would hear.
	if slices.ContainsFunc(r.Senders, func(other int) bool { return !r.counted(other) && !first.counted(other) }) {
		return
	}
	deaf := r.isDeaf(node) && (first.isDeaf(node) || !first.counted(node))
	unheard := r.isUnheard(node) && first.trials[node].Heard == nil
	where := "at the start"
	if channel := setting.Channel.Of(m.radio.inForce); channel != 0 {
		where += fmt.Sprintf(" on channel %d", channel)
	}
	switch {
	case deaf && unheard:
		r.run.warn(outOfTouch.AtEach(m.Name, "it hears nobody and nobody hears it, %s: %s", where, m.isolationAdvice()))
	case deaf:
		r.run.warn(outOfTouch.AtEach(m.Name, "it hears nobody %s, though others hear it: see airloop calibrate", where))
	case unheard:
		r.run.warn(outOfTouch.AtEach(m.Name, "nobody hears it %s, though it hears others: see airloop calibrate", where))
	}
}

// isolationAdvice names what may cut a node off from all the others.
func (m *member) isolationAdvice() string {
	const advice = "check its range, channel and antennas"
	own := m.Radio.Network
	sharesNetwork := func(other *member) bool {
		network := other.Radio.Network
		return other != m && network.Mode == own.Mode && network.SSID == own.SSID
	}
	if own.Mode != "" && !own.Mode.HasAccessPoint() && !slices.ContainsFunc(m.run.nodes, sharesNetwork) {
		return "no other node has the same mode and ssid"
	}
	// Such a radio cannot send the call at the lowest bit rate.
	if rate := setting.Rate.Of(m.radio.inForce); m.radio.can.NoFrameRate != "" && rate > mac.Rates[0] {
		return fmt.Sprintf("its bit rate of %v may be too fast for the distance; otherwise %s", rate, advice)
	}
	return advice
}

// mayBeDeaf reports whether the file's links lead only away from a node.
func (r *Run) mayBeDeaf(node int) bool {
	from, to := r.linksAt(node)
	return from && !to
}

// mayBeUnheard reports whether the file's links lead only to a node.
func (r *Run) mayBeUnheard(node int) bool {
	from, to := r.linksAt(node)
	return to && !from
}

func (r *Run) linksAt(node int) (from, to bool) {
	from = slices.ContainsFunc(r.Experiment.Links, func(l spec.Link) bool { return l.From == node })
	to = slices.ContainsFunc(r.Experiment.Links, func(l spec.Link) bool { return l.To == node })
	return from, to
}
