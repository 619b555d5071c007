package optimum

import (
	"cmp"
	"errors"
	"slices"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/radio"
)

const (
	// leastEfficiency is the share of its capacity that a unicast link must keep, to be used at once with others.
	leastEfficiency = 0.5
	// maxSearchSteps bounds the search for one set.
	maxSearchSteps = 300_000
)

var errTooManySets = errors.New("there are too many ways in which the radios could send at once")

// A transmission is a radio link in use: unicast to one node, or a broadcast.
type transmission struct {
	from int
	to   int // or everyListener
	rate radio.BitRate
	body int
}

// A sendingSet is transmissions that go on at once, by their index.
type sendingSet []int

// An airModel says which transmissions can go on at once, and what each then carries.
type airModel struct {
	experiment    *spec.Experiment
	truth         *emulator.Truth
	transmissions []transmission
	listeners     map[int][]int // of broadcasts, by sender
}

// canJoin reports whether two transmissions leave each other on the air at all.
func (m *airModel) canJoin(a, b transmission) bool {
	if a.from == b.from || a.to == b.from || b.to == a.from || a.to == b.to && a.to != everyListener {
		return false
	}
	if m.spoilsBroadcast(a, b) || m.spoilsBroadcast(b, a) {
		return false
	}
	if m.experiment.Medium.Model != spec.WiFi {
		// Nothing collides in such a medium, but the scheduler cannot know that.
		return !air.Disturb(m.truth, a.link(), b.link())
	}
	return !m.truth.Audible(a.from, b.from) && !m.truth.Audible(b.from, a.from)
}

// spoilsBroadcast keeps to Chen's schedules, in which a broadcast is clear at all of its listeners.
func (m *airModel) spoilsBroadcast(broadcast, other transmission) bool {
	if broadcast.to != everyListener {
		return false
	}
	isDisturbed := func(listener int) bool { return listener == other.from || m.truth.Audible(other.from, listener) }
	return slices.ContainsFunc(m.listenersOf(broadcast.from, broadcast.body), isDisturbed)
}

// listenersOf are those of a node's broadcasts, as the scheduler of the air would choose them from exact measurements.
func (m *airModel) listenersOf(from, body int) []int {
	if listeners, known := m.listeners[from]; known {
		return listeners
	}
	e := m.experiment
	deliveries := func(from, to int, weaker radio.Power) float64 {
		rate := e.Nodes[from].Radio.BitRate()
		switch {
		case !spec.MayUse(e.Links, from, to):
			return 0
		case e.Medium.Model != spec.WiFi || e.Medium.Replay != nil:
			return m.truth.Attempt(from, to, rate, body)
		}
		return m.truth.Amid(from, to, rate, body, emulator.Interference{Sum: weaker.Milliwatts() - 1})
	}
	m.listeners[from] = air.Listeners(m.truth, deliveries, from)
	return m.listeners[from]
}

func (t transmission) link() air.Link {
	if t.to == everyListener {
		return air.Link{From: t.from, Broadcast: true, Rate: t.rate}
	}
	return air.Link{From: t.from, To: []int{t.to}, Rate: t.rate}
}

// efficiency is what one of a set's transmissions brings a listener, as a share of what it would alone.
func (m *airModel) efficiency(set sendingSet, member, listener int) float64 {
	own := m.transmissions[member]
	if len(set) == 1 {
		return 1
	}
	for _, other := range set {
		if other == member {
			continue
		}
		sender := m.transmissions[other].from
		if sender == listener || m.experiment.Medium.Model != spec.WiFi && m.truth.Audible(sender, listener) {
			return 0
		}
	}
	if m.experiment.Medium.Model != spec.WiFi {
		return 1
	}
	alone := m.carried(own, listener, emulator.Interference{}, emulator.Interference{})
	if alone == 0 {
		return 1 // it has nothing to lose
	}
	atListener, atSender := m.interference(set, member, listener)
	return m.carried(own, listener, atListener, atSender) / alone
}

// carried is in proportion to what a transmission brings a listener, with some interference at both ends.
func (m *airModel) carried(t transmission, listener int, atListener, atSender emulator.Interference) float64 {
	arrives := m.truth.Amid(t.from, listener, t.rate, t.body, atListener)
	if t.to == everyListener {
		return arrives
	}
	success := arrives * m.truth.AnswerAmid(listener, t.from, t.rate, atSender)
	capacity, delivery := routing.SenderWith(m.experiment.Nodes[t.from].Radio.Settings).Unicast(t.body, t.rate, success)
	return capacity * delivery
}

// interference is that of a set's other members, at the two ends of one member's link. Only one end of
// another unicast link sends at a time, but nearly every frame meets both, so the louder counts.
// An acknowledgement is so short that it seldom meets another, so at the sender only their data counts.
func (m *airModel) interference(set sendingSet, member, listener int) (atListener, atSender emulator.Interference) {
	for _, index := range set {
		if index == member {
			continue
		}
		other := m.transmissions[index]
		snr := m.truth.SNR(other.from, listener)
		if other.to != everyListener {
			snr = max(snr, m.truth.SNR(other.to, listener))
		}
		atListener.Add(snr)
		atSender.Add(m.truth.SNR(other.from, m.transmissions[member].from))
	}
	return atListener, atSender
}

// works reports whether each of a set's unicast links is still of use.
func (m *airModel) works(set sendingSet) bool {
	return !slices.ContainsFunc(set, func(member int) bool {
		to := m.transmissions[member].to
		return to != everyListener && m.efficiency(set, member, to) < leastEfficiency
	})
}

// A setSearch finds the sets that are worth more than some amount, by branch and bound.
type setSearch struct {
	*airModel
	worth func(sendingSet) float64
	// alone is what each transmission is worth by itself. Company can only lower that.
	alone []float64

	steps int
	// found are each worth more than the one before, and the last is worth best.
	found []sendingSet
	best  float64
}

// setsWorthMore returns some that are, and among them the one that is worth the most.
func (m *airModel) setsWorthMore(than float64, worth func(sendingSet) float64) ([]sendingSet, error) {
	const negligible = 1e-4
	s := &setSearch{airModel: m, worth: worth, best: than}
	var open []int
	for index := range m.transmissions {
		s.alone = append(s.alone, worth(sendingSet{index}))
		if s.alone[index] > negligible*than {
			open = append(open, index)
		}
	}
	slices.SortStableFunc(open, func(a, b int) int { return cmp.Compare(s.alone[b], s.alone[a]) })
	s.extend(nil, 0, open)
	if s.steps > maxSearchSteps && s.found == nil {
		return nil, errTooManySets
	}
	return s.found, nil
}

func (s *setSearch) extend(set sendingSet, worth float64, open []int) {
	if worth > s.best {
		s.best = worth
		s.found = append(s.found, slices.Sorted(slices.Values(set)))
	}
	bound := worth
	for _, index := range open {
		bound += s.alone[index]
	}
	for i, added := range open {
		if bound <= s.best || s.steps > maxSearchSteps {
			return
		}
		s.steps++
		bound -= s.alone[added]
		larger := append(slices.Clone(set), added)
		if !s.works(larger) {
			continue
		}
		excluded := func(other int) bool { return !s.canJoin(s.transmissions[added], s.transmissions[other]) }
		s.extend(larger, s.worth(larger), slices.DeleteFunc(slices.Clone(open[i+1:]), excluded))
	}
}
