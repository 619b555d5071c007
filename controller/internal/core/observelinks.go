package core

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/radio"
)

type nodePair struct{ from, to int }

// radioLinks gathers what the present round's reports say of each link.
type radioLinks map[nodePair]*allocator.RadioLink

// radioLinks are in the order of their senders, and then of their receivers.
func (r *Run) radioLinks() (sorted []allocator.RadioLink) {
	links := radioLinks{}
	byAddress := map[radio.Address]int{}
	for _, m := range r.nodes {
		byAddress[m.radio.can.Address] = m.index
	}
	for _, m := range r.nodes {
		if m.roundCounts != nil {
			links.addSignals(m, byAddress)
			links.addUnicasts(m)
		}
	}
	inOrder := func(a, b nodePair) int { return cmp.Or(a.from-b.from, a.to-b.to) }
	for _, pair := range slices.SortedFunc(maps.Keys(links), inOrder) {
		link := links[pair]
		if link.Frames == 0 {
			addBroadcasts(link, r.nodes[pair.from], r.nodes[pair.to])
		}
		sorted = append(sorted, *link)
	}
	return sorted
}

func (links radioLinks) between(from, to int) *allocator.RadioLink {
	pair := nodePair{from: from, to: to}
	if links[pair] == nil {
		links[pair] = &allocator.RadioLink{From: from, To: to}
	}
	return links[pair]
}

// addSignals prefers the round's own frames to the station table, whose mean is of a longer time.
func (links radioLinks) addSignals(receiver *member, byAddress map[radio.Address]int) {
	if table := receiver.radio.membership; table != nil {
		for _, peer := range table.Peers {
			if from, known := byAddress[peer.Address]; known && peer.Signal != nil {
				links.between(from, receiver.index).Signal = peer.Signal
			}
		}
	}
	for agent, signal := range receiver.roundCounts.Signal.All() {
		if from, known := receiver.run.index[agent]; known {
			links.between(from, receiver.index).Signal = &signal
		}
	}
}

// addUnicasts prefers the station table. The agent's own counts lack the frames of apps, and go by a
// frame's last receiver, which behind an access point or in a mesh is not the end of a link.
func (links radioLinks) addUnicasts(sender *member) {
	countsFrames := func(peer radio.Peer) bool { return peer.Frames != nil }
	if table := sender.radio.membership; table == nil || !slices.ContainsFunc(table.Peers, countsFrames) {
		links.addAgentsCounts(sender)
		return
	}
	for _, change := range sender.ledger.peerChanges {
		if change.frames != nil && *change.frames > 0 {
			change.describe(links.between(sender.index, change.node))
		}
	}
}

func (links radioLinks) addAgentsCounts(sender *member) {
	for agent, sent := range sender.ledger.airChange {
		to, known := sender.run.index[agent]
		if !known || to == sender.index || sent.Frames == 0 {
			continue
		}
		link := links.between(sender.index, to)
		link.Frames = sent.Frames
		link.Airtime = airtimeShare(sent, sender.ledger.airSpan)
		if sent.Counted != sent.Frames {
			continue // The driver does not tell its retries.
		}
		link.Retries = new(float64(sent.Attempts-sent.Frames) / float64(sent.Frames))
		if sender.ledger.last.Air[agent].Confirmed {
			link.Delivery = new(float64(sent.Frames-sent.GivenUp) / float64(sent.Attempts))
		}
	}
}

// describe is for a change that has some frames.
func (c peerChange) describe(link *allocator.RadioLink) {
	frames := *c.frames
	link.Frames = frames
	link.Rate = c.rate
	if c.retries != nil {
		link.Retries = new(float64(*c.retries) / float64(frames))
	}
	if c.retries != nil && c.failures != nil {
		// Linux counts a frame when the driver takes it, so its failure may fall in the next reading.
		arrived := max(0, frames-*c.failures)
		link.Delivery = new(float64(arrived) / float64(frames+*c.retries))
	}
	if c.airtime > 0 {
		link.Airtime = new(c.airtime.Seconds() / c.span.Seconds())
	}
}

// addBroadcasts finds the delivery from the flows that the receiver counts.
func addBroadcasts(link *allocator.RadioLink, sender, receiver *member) {
	if sender.roundCounts == nil || receiver.roundCounts == nil {
		return
	}
	broadcasts := sender.ledger.airChange[sender.agent]
	if broadcasts.Frames == 0 {
		return
	}
	link.Frames = broadcasts.Frames
	link.Airtime = airtimeShare(broadcasts, sender.ledger.airSpan)
	var sent, received int64
	for flow, counts := range receiver.roundCounts.Counts {
		if heard, counted := counts.From.Find(sender.agent); counted {
			sent += sender.roundCounts.Counts[flow].Sent
			received += heard.Received
		}
	}
	if sent > 0 {
		link.Delivery = new(min(1, float64(received)/float64(sent)))
	}
}

// airtimeShare is nil where the driver does not tell its retries, or chooses the bit rate.
func airtimeShare(sent protocol.AirCounts, span time.Duration) *float64 {
	if sent.Counted != sent.Frames || sent.Airtime == 0 {
		return nil
	}
	return new(sent.Airtime.Seconds() / span.Seconds())
}
