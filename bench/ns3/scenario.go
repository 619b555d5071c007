package main

import (
	"math"
	"time"
)

// A scenario is a network in which every flow is saturated.
type scenario struct {
	name     string
	radio    radio
	network  network
	measured time.Duration // in ns-3, whose runs are the slower
}

// A radio has the settings that all nodes of a scenario share.
type radio struct {
	standard    string
	width       int // MHz
	streams     int
	rate        string
	aggregation bool
	rts         bool
}

func legacy(rate string) radio {
	return radio{standard: "legacy", width: 20, streams: 1, rate: rate}
}

func n(width int, rate string) radio {
	return radio{standard: "n", width: width, streams: 1, rate: rate, aggregation: true}
}

func ac(width int, rate string) radio {
	return radio{standard: "ac", width: width, streams: 1, rate: rate, aggregation: true}
}

func (r radio) withRTS() radio {
	r.rts = true
	return r
}

func (r radio) withStreams(streams int) radio {
	r.streams = streams
	return r
}

func (r radio) unaggregated() radio {
	r.aggregation = false
	return r
}

// warmUp is the time in which queues fill and rate control settles. It is not measured.
func (s scenario) warmUp() time.Duration {
	if s.radio.rate == "auto" {
		// Minstrel-HT in ns-3 can take 3 s to find the best rate of 802.11ac.
		return 5 * time.Second
	}
	return s.measured / 5
}

type network struct {
	nodes []node
	flows []flow
}

type node struct {
	x, y float64 // metres
	mode string
	ssid string
	rate string // if it differs from the scenario's
}

// A flow names its ends by their places in the list of nodes.
type flow struct{ source, receiver int }

func accessPoint(x, y float64) node { return node{x: x, y: y, mode: "ap", ssid: "lab"} }

func station(x, y float64) node { return node{x: x, y: y, mode: "station", ssid: "lab"} }

// ring has stations evenly around an access point, and each sends to it.
func ring(stations int, radius float64) network {
	net := network{nodes: []node{accessPoint(0, 0)}}
	for i := range stations {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(stations))
		net.nodes = append(net.nodes, station(toMillimetres(radius*cos), toMillimetres(radius*sin)))
		net.flows = append(net.flows, flow{source: i + 1, receiver: 0})
	}
	return net
}

func toMillimetres(metres float64) float64 { return math.Round(metres*1000) / 1000 }

// link has one station that sends to its access point.
func link(metres float64) network { return ring(1, metres) }

// hiddenPair has two stations 70 m apart, where neither can detect the other's frames.
func hiddenPair() network { return ring(2, 35) }

// exposedPair has two stations that hear each other. Each sends away from the other, to an
// access point of its own which could receive while both send.
func exposedPair() network {
	return network{
		nodes: []node{
			{x: -45, mode: "ap", ssid: "west"},
			{x: -20, mode: "station", ssid: "west"},
			{x: 20, mode: "station", ssid: "east"},
			{x: 45, mode: "ap", ssid: "east"},
		},
		flows: []flow{{source: 1, receiver: 0}, {source: 2, receiver: 3}},
	}
}

// throughAccessPoint has one station that sends to another.
func throughAccessPoint() network {
	net := ring(2, 5)
	net.flows = []flow{{source: 1, receiver: 2}}
	return net
}

// slowNeighbour has two stations, one of them with a lower rate.
func slowNeighbour(rate string) network {
	net := ring(2, 5)
	net.nodes[2].rate = rate
	return net
}

// downlink turns every flow around.
func downlink(net network) network {
	for i, f := range net.flows {
		net.flows[i] = flow{source: f.receiver, receiver: f.source}
	}
	return net
}
