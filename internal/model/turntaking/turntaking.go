// Package turntaking finds the most that a coded multicast can deliver when its radios
// send one at a time.
//
// Let a node send z frames at some bit rate for each packet that is delivered. A frame
// takes the time T, and reaches node j with the probability p(j). The flow needs, for
// every set S of nodes that holds the source and leaves out a receiver,
//
//	Σ over senders in S of  z × (1 − Π over j outside S of (1 − p(j)))  ≥  1
//
// and the least Σ z T under these cuts is a linear program (Lun et al., "Minimum-cost
// multicast over coded packet networks", 2006). The package is plain mathematics: it
// is given measured links to plan a run, and the emulator's own to judge one.
package turntaking

import (
	"slices"
	"time"

	"github.com/airloop/airloop/radio"
)

// An Option is one node sending at one bit rate.
type Option struct {
	Node int
	Rate radio.BitRate
	// FrameTime is from one frame to the next, with DIFS and the mean backoff.
	FrameTime time.Duration
	// Delivery is the share of its frames that each node hears.
	Delivery []float64
	// Surcharge makes the option's airtime count for so much more: 0.1 is a tenth.
	Surcharge float64
}

// A Multicast is one flow, and the ways in which nodes may send for it.
type Multicast struct {
	Nodes     int
	Source    int
	Receivers []int
	Options   []Option
	// SendRate is the most frames a second from any node, or 0 for no limit.
	SendRate float64
}

// A Sender is an option that is used.
type Sender struct {
	Option
	// Frames is how many it sends for each packet that is delivered: z.
	Frames float64
}

// Airtime is the seconds that the sender takes for each packet that is delivered.
func (s Sender) Airtime() float64 { return s.Frames * s.FrameTime.Seconds() }

// A Plan serves the receivers that can be reached. It has no senders if there are none.
type Plan struct {
	Senders []Sender
	Reached []int
	// Rate is in packets a second, if the flow has the air to itself.
	Rate float64
}

// Airtime is the seconds that all senders together take for each packet that is delivered.
func (p Plan) Airtime() (seconds float64) {
	for _, s := range p.Senders {
		seconds += s.Airtime()
	}
	return seconds
}

// Nodes lists the nodes that send.
func (p Plan) Nodes() []int { return p.nodesSending(0) }

// MainNodes leaves out the nodes that send next to nothing. Going on from these keeps a search's steps small.
func (p Plan) MainNodes() []int {
	const leastFrames = 0.1 // for each packet
	return p.nodesSending(leastFrames)
}

func (p Plan) nodesSending(leastFrames float64) (nodes []int) {
	for _, sender := range p.Senders {
		if sender.Frames >= leastFrames && !slices.Contains(nodes, sender.Node) {
			nodes = append(nodes, sender.Node)
		}
	}
	return nodes
}

// Among returns the multicast with only some nodes' options.
func (m Multicast) Among(nodes []int) Multicast {
	all := m.Options
	m.Options = nil
	for _, option := range all {
		if slices.Contains(nodes, option.Node) {
			m.Options = append(m.Options, option)
		}
	}
	return m
}

// weakestLink is the delivery below which a link does not count as a way to a node.
const weakestLink = 1e-3

// reachable marks the nodes to which some chain of links leads from the source.
func (m Multicast) reachable() []bool {
	reached := make([]bool, m.Nodes)
	reached[m.Source] = true
	used := make([]bool, len(m.Options))
	for grown := true; grown; {
		grown = false
		for i, option := range m.Options {
			if used[i] || !reached[option.Node] {
				continue
			}
			used[i] = true
			grown = true
			for node, delivery := range option.Delivery {
				reached[node] = reached[node] || delivery >= weakestLink
			}
		}
	}
	return reached
}

// trimmed leaves out the receivers that cannot be reached, and the options that cannot help.
func (m Multicast) trimmed() Multicast {
	reached := m.reachable()
	m.Receivers = slices.DeleteFunc(slices.Clone(m.Receivers), func(node int) bool { return !reached[node] })
	byNode := make([][]Option, m.Nodes)
	for _, option := range m.Options {
		if reached[option.Node] && slices.Max(option.Delivery) >= weakestLink {
			byNode[option.Node] = append(byNode[option.Node], option)
		}
	}
	m.Options = nil
	for _, options := range byNode {
		for _, option := range options {
			if !slices.ContainsFunc(options, option.dominatedBy) {
				m.Options = append(m.Options, option)
			}
		}
	}
	return m
}

// cost is the seconds that one frame counts for.
func (o Option) cost() float64 { return o.FrameTime.Seconds() * (1 + o.Surcharge) }

// dominatedBy reports whether another option is cheaper, and is heard as well by everyone.
func (o Option) dominatedBy(other Option) bool {
	const sameDelivery = 1e-4
	if other.cost() >= o.cost() {
		return false
	}
	for node, delivery := range o.Delivery {
		if other.Delivery[node] < delivery-sameDelivery {
			return false
		}
	}
	return true
}
