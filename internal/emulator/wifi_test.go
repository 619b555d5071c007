package emulator_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

// These times are in µs. They are those of 802.11a, for frames of bodySize at 54 Mb/s.
const (
	slot     = 9.0
	sifs     = 16.0
	difs     = 34.0
	dataTime = 176.0
	ackTime  = 28.0
	eifs     = 94.0
)

func (s *stand) microseconds() float64 { return float64(s.clock.Now()) / float64(time.Microsecond) }

// surveyedStand has nodes a, b and c. Each link is a line of sender, receiver and signal in dBm.
func surveyedStand(t *testing.T, links ...string) *stand {
	t.Helper()
	path := surveyFile(t, "from to signal\n"+strings.Join(links, "\n"))
	return newStand(t, fmt.Sprintf("nodes: [a, b, c]\nmedium: {model: wifi, survey: %q, survey_power: 20dBm}", path))
}

func TestALoneSenderKeepsTheStandardsTiming(t *testing.T) {
	const frames = 5000
	const broadcastTime = difs + 7.5*slot + dataTime

	s := newStand(t, "nodes: [a, b]")
	s.nodes[0].broadcast(frames)
	s.finish()
	near(t, "the time for a broadcast", s.microseconds()/frames, broadcastTime, 2)

	s = newStand(t, "nodes: [a, b]")
	s.nodes[0].unicast(s.nodes[1], frames)
	s.finish()
	near(t, "the time for a unicast frame", s.microseconds()/frames, broadcastTime+sifs+ackTime, 2)
}

func TestAnUnansweredFrameIsSentSevenTimesWithADoublingWindow(t *testing.T) {
	const frames = 2000
	s := newStand(t, "nodes: [a, b]")
	s.nodes[1].Direct(true, nil)
	s.nodes[0].unicast(s.nodes[1], frames)
	s.finish()

	const windows = 15 + 31 + 63 + 127 + 255 + 511 + 1023
	const want = 7*(difs+dataTime+sifs+ackTime) + windows*slot/2
	near(t, "the time for a frame", s.microseconds()/frames, want, 0.02*want)
}

// Each of two saturated senders draws evenly from 16 slots, so one contention in 16 is a tie.
// A tie spends two frames, and so 2 of every 17 are lost.
func TestTwoSendersCollideWhenTheirBackoffsTie(t *testing.T) {
	s := newStand(t, "nodes: [a, b, c]")
	a, b, c := s.nodes[0], s.nodes[1], s.nodes[2]
	a.broadcast(endless)
	b.broadcast(endless)
	s.clock.Advance(5 * time.Second)

	sent := float64(a.receipts[radio.Unconfirmed] + b.receipts[radio.Unconfirmed])
	near(t, "delivery", float64(c.heard[a.index]+c.heard[b.index])/sent, 15.0/17, 0.01)
	near(t, "a's share", float64(a.receipts[radio.Unconfirmed])/sent, 0.5, 0.01)
	// A frozen countdown keeps its slots, so both senders count each idle slot.
	contentions := sent * 16 / 17
	idleSlots := (s.microseconds() - contentions*(difs+dataTime)) / slot
	near(t, "the idle slots for each frame of one sender", idleSlots/(sent/2), 7.5, 0.3)
}

// A hidden sender pauses for at most DIFS and 15 slots, or 169 µs, so no frame fits in between.
func TestHiddenTerminalsCollideUnlessOneCapturesTheReceiver(t *testing.T) {
	for signalOfA, want := range map[int]float64{-50: 0, -20: 1} {
		s := surveyedStand(t, fmt.Sprint("a c ", signalOfA), "b c -50")
		a, b, c := s.nodes[0], s.nodes[1], s.nodes[2]
		b.broadcast(endless)
		s.clock.Advance(time.Millisecond)
		heardOfB := c.heard[b.index]
		a.broadcast(endless)
		s.clock.Advance(time.Second)

		delivery := float64(c.heard[a.index]) / float64(a.receipts[radio.Unconfirmed])
		near(t, fmt.Sprintf("the delivery of a at %d dBm", signalOfA), delivery, want, 0)
		near(t, "what c heard of b", float64(c.heard[b.index]), float64(heardOfB), 1)
	}
}

func TestAFrameWhoseAcknowledgementsAreLostArrivesOnce(t *testing.T) {
	s := surveyedStand(t, "a b -50", "a c -50")
	a, b, c := s.nodes[0], s.nodes[1], s.nodes[2]
	a.unicast(b, 10)
	s.finish()
	equal(t, "the count of frames given up", a.receipts[radio.Unacknowledged], 10)
	equal(t, "what b heard", b.heard[a.index], 10)
	equal(t, "what c overheard", c.heard[a.index], 0)
}

// Now and then a and c begin together, and then b answers c just when a waits for an answer.
func TestAnAcknowledgementCountsOnlyForItsAddressee(t *testing.T) {
	s := surveyedStand(t, "c b -50", "b c -50", "b a -50")
	a, b, c := s.nodes[0], s.nodes[1], s.nodes[2]
	a.unicast(b, endless)
	c.unicast(b, endless)
	s.clock.Advance(2 * time.Second)
	equal(t, "the count of a's acknowledged frames", a.receipts[radio.Acknowledged], 0)
	equal(t, "the count of c's frames given up", c.receipts[radio.Unacknowledged], 0)
}

// silenceAfter lets a send one frame, and gives c a broadcast while that is on the air. It returns
// the shortest time, over many tries, from the end of a's frame to the start of c's.
func silenceAfter(s *stand, to radio.Address) float64 {
	a, c := s.nodes[0], s.nodes[2]
	must(s.t, a.SetWindow(1))
	must(s.t, c.SetWindow(1))
	shortest := math.Inf(1)
	for range 20 {
		s.clock.Advance(time.Second)
		a.send(to, 1)
		s.clock.Step() // The frame begins.
		end := s.microseconds() + dataTime
		c.broadcast(1)
		s.finish()
		shortest = min(shortest, s.microseconds()-dataTime-end)
	}
	return shortest
}

func TestAStationLeavesRoomForAnAcknowledgementThatItCannotHear(t *testing.T) {
	s := surveyedStand(t, "a b -50", "b a -50", "a c -50")
	near(t, "the silence after a broadcast", silenceAfter(s, radio.Address{}), difs, 0.001)
	b := s.nodes[1].Capabilities().Address
	near(t, "the silence after a unicast frame", silenceAfter(s, b), sifs+ackTime+difs, 0.001)

	// At 8 dB above the noise, c locks on to a frame at 54 Mb/s but cannot decode it.
	s = surveyedStand(t, "a b -50", "a c -86")
	near(t, "the silence after a garbled frame", silenceAfter(s, radio.Address{}), eifs, 0.001)
}

func TestEnergyAloneMakesTheChannelBusy(t *testing.T) {
	// The noise is too high for anyone to lock on to a frame of -50 dBm.
	for threshold, want := range map[string]float64{"-55dBm": difs, "-45dBm": -dataTime} {
		s := newStand(t, "nodes: [a, b, c]\nmedium: {noise: -40dBm, carrier_sense: "+threshold+"}")
		silence := silenceAfter(s, radio.Address{})
		near(t, "the silence with carrier sense at "+threshold, silence, want, slot)
	}
}

func TestTheSignalFollowsThePathLoss(t *testing.T) {
	s := newStand(t, "nodes: {a: {at: [0, 0]}, b: {at: [10, 0]}}")
	a, b := s.nodes[0], s.nodes[1]
	// The loss is 20 log 2437 + 30 log 10 + 11 - 28 dB.
	near(t, "the signal at 10 m", s.meanSignal(a, b), 20-80.737, 0.02)
	b.moveTo(1)
	near(t, "the signal at 1 m", s.meanSignal(a, b), 20-50.737, 0.02)
	must(t, a.SetChannel(36))
	must(t, b.SetChannel(36))
	near(t, "the signal at 1 m and 5180 MHz", s.meanSignal(a, b), 20-57.287, 0.02)
}

func TestShadowingIsTheSameBothWaysAndHasItsDeviation(t *testing.T) {
	const seeds = 100
	squares := 0.0
	for seed := range seeds {
		s := newStand(t, fmt.Sprintf("seed: %d\nnodes: [a, b]\nmedium: {shadowing: 4dB}", seed+1))
		there := s.meanSignal(s.nodes[0], s.nodes[1])
		near(t, "the signal back", s.meanSignal(s.nodes[1], s.nodes[0]), there, 0.05)
		squares += (there + 50) * (there + 50)
	}
	near(t, "the deviation", math.Sqrt(squares/seeds), 4, 0.8)
}

// A frame at 6 Mb/s arrives if it is about 4 dB above the noise, which here is the mean. In
// Rayleigh fading, the power exceeds its mean with a chance of 1/e.
func TestRayleighFadingLosesTheFramesThatFadeTooFar(t *testing.T) {
	s := newStand(t, "nodes: [a, b]\nmedium: {noise: -54dBm, fading: rayleigh}")
	must(t, s.nodes[0].SetRate(6*radio.Mbps))
	near(t, "delivery", s.delivery(s.nodes[0], s.nodes[1], 5000), 1/math.E, 0.025)
}
