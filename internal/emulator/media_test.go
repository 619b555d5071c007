package emulator_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

func TestAListedLinkLosesItsShareInEveryMedium(t *testing.T) {
	for _, model := range []string{"wifi", "sinr", "csma", "table"} {
		s := newStand(t, `
nodes: {a: {at: [0, 0]}, b: {at: [1, 0]}}
links: [{from: a, to: b, delivery: 0.3}, {from: b, to: a}]
medium: {model: `+model+`}`)
		a, b := s.nodes[0], s.nodes[1]
		near(t, "delivery in "+model, s.delivery(a, b, 4000), 0.3, 0.025)
		near(t, "delivery back in "+model, s.delivery(b, a, 100), 1, 0)

		a.unicast(b, 4000)
		s.finish()
		givenUp := float64(a.receipts[radio.Unacknowledged]) / 4000
		near(t, "the share given up in "+model, givenUp, math.Pow(0.7, 7), 0.015)
	}
}

func TestInATableEachSenderHasTheChannelToItself(t *testing.T) {
	s := newStand(t, "nodes: [a, b, c]\nmedium: {model: table}\nlinks: [{from: a, to: b}, {from: c, to: b}]")
	a, b, c := s.nodes[0], s.nodes[1], s.nodes[2]
	a.broadcast(10)
	c.broadcast(10)
	s.finish()
	near(t, "the time", s.microseconds(), 10*(difs+7.5*slot+dataTime), 0.001)
	equal(t, "what b heard", b.heard[a.index]+b.heard[c.index], 20)
	equal(t, "what c heard without a link", c.heard[a.index], 0)

	start := s.microseconds()
	a.unicast(c, 1)
	s.finish()
	const windows = 15 + 31 + 63 + 127 + 255 + 511 + 1023
	near(t, "the time for seven attempts", s.microseconds()-start, 7*(difs+dataTime+sifs+ackTime)+windows*slot/2, 0.001)
}

func TestATableReplaysASurveyAtThePowerInForce(t *testing.T) {
	path := surveyFile(t, "from,to,power,delivery\na,b,5,0.2\na,b,15,0.9\n")
	s := newStand(t, fmt.Sprintf("nodes: [a, b]\nmedium: {model: table, survey: %q}", path))
	a, b := s.nodes[0], s.nodes[1]
	must(t, a.SetPower(5))
	near(t, "delivery at 5 dBm", s.delivery(a, b, 4000), 0.2, 0.03)
	must(t, a.SetPower(15))
	near(t, "delivery at 15 dBm", s.delivery(a, b, 4000), 0.9, 0.03)
}

// interferedLink has b halfway between its sender and an interferer. With next to no noise,
// the SINR at b is the processing gain.
const interferedLink = `
nodes: {a: {at: [0, 0]}, b: {at: [5, 0]}, c: {at: [10, 0]}}
medium: {model: sinr, processing_gain: 14, noise: -120dBm}`

// interferedDelivery is for 1000 bytes. BPSK's bit error rate at an SINR of 14 is Q(√14), or 9.14e-5.
var interferedDelivery = math.Pow(1-9.14e-5, 8000)

func TestEveryRadioOnTheChannelInterferesInTheSINRMedium(t *testing.T) {
	for name, relieve := range map[string]func(interferer *node){
		"is turned down":  func(c *node) { must(c.t, c.SetPower(10)) },
		"changes channel": func(c *node) { must(c.t, c.SetChannel(11)) },
		"moves away":      func(c *node) { c.moveTo(100) },
		"goes down":       func(c *node) { c.Direct(true, nil) },
		"is restored":     func(c *node) { must(c.t, c.Restore()) },
	} {
		s := newStand(t, interferedLink)
		a, b, c := s.nodes[0], s.nodes[1], s.nodes[2]
		near(t, "delivery beside a silent interferer", s.delivery(a, b, 4000), interferedDelivery, 0.025)
		relieve(c)
		near(t, "delivery after the interferer "+name, s.delivery(a, b, 100), 1, 0)
	}
}

// In ideal CSMA, a set of nodes that may send together does so for a time in proportion to the
// product of their packet times over their mean backoffs. Here each such ratio is 1, and the
// sets are {}, {a}, {b}, {c} and {a, c}.
func TestCSMAHasItsProductFormOnALine(t *testing.T) {
	const seconds = 30
	s := newStand(t, "nodes: {a: {at: [0, 0]}, b: {at: [16, 0]}, c: {at: [32, 0]}}\nmedium: {model: csma}")
	for _, n := range s.nodes {
		must(t, n.SetWindow(1))
		equal(t, "the answer to Pace", n.Pace(time.Millisecond-4500*time.Nanosecond), true)
		n.broadcast(endless)
	}
	s.clock.Advance(seconds * time.Second)

	const packetTimes = seconds * 1000
	for i, want := range []float64{0.4, 0.2, 0.4} {
		share := float64(s.nodes[i].receipts[radio.Unconfirmed]) / packetTimes
		near(t, fmt.Sprint("the share of time of node ", i), share, want, 0.015)
	}
	// While a is free to start, c is sending half of the time, and then b misses the packet.
	near(t, "what b heard of a", float64(s.nodes[1].heard[0])/packetTimes, 0.2, 0.015)
	equal(t, "what c heard of a", s.nodes[2].heard[0], 0)
}

func TestAChangeOfPacingEndsALongCSMABackoff(t *testing.T) {
	s := newStand(t, closePairs["csma"])
	a, b := s.nodes[0], s.nodes[1]
	a.Pace(time.Hour)
	a.broadcast(1)
	s.clock.Advance(time.Second)
	equal(t, "what b heard during the long backoff", b.heard[a.index], 0)
	a.Pace(0)
	s.clock.Advance(time.Second)
	equal(t, "what b heard after it", b.heard[a.index], 1)
}

func TestOtherMediaLeavePacingToTheAgent(t *testing.T) {
	equal(t, "the answer to Pace", newStand(t, closePairs["wifi"]).nodes[0].Pace(time.Millisecond), false)
}
