package core

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// linksShown is the most senders that are listed for one node, the best first.
const linksShown = 12

// lastSeen is what the last run to use a node saw of it. The console's map is drawn from that.
type lastSeen struct {
	at          *channel.Point
	run         string
	flows       []spec.Flow
	roundCounts *protocol.RoundCounts // nil until it has counted
	when        time.Duration
}

// watchNode starts afresh with a node whose run has begun. It keeps the node's place if the file gives none.
func (c *Controller) watchNode(m *member) {
	*m.seen = lastSeen{at: cmp.Or(m.At, c.Status(m.agent).At), run: m.run.ID, flows: m.run.Experiment.Flows}
	c.lastSeen[m.agent] = m.seen
}

func (s *lastSeen) counted(round *protocol.RoundCounts, now time.Duration) {
	s.roundCounts = round
	s.when = now
}

// A Link is what one node heard of another, in the last round in which it counted.
type Link struct {
	From, To string
	Signal   *radio.Power
	Delivery *float64 // of broadcasts
	Age      time.Duration
}

// quality goes by delivery, and a dB of signal is worth a thousandth of that.
func (l Link) quality() float64 {
	const perDelivery, unheard = 1000, radio.Power(-200)
	delivery := 1.0
	if l.Delivery != nil {
		delivery = *l.Delivery
	}
	return perDelivery*delivery + float64(*cmp.Or(l.Signal, new(unheard)))
}

// BestLinks lists the best links into each of the nodes.
func (c *Controller) BestLinks(into []string) (links []Link) {
	for _, to := range into {
		heard := c.linksInto(to)
		slices.SortFunc(heard, func(a, b Link) int {
			return cmp.Or(cmp.Compare(b.quality(), a.quality()), cmp.Compare(a.From, b.From))
		})
		links = append(links, heard[:min(len(heard), linksShown)]...)
	}
	return links
}

// LinksOf lists every link into a node, and then every link out of it.
func (c *Controller) LinksOf(node string) []Link {
	if c.lastSeen[node] == nil {
		return nil
	}
	links := c.linksInto(node)
	for _, to := range slices.Sorted(maps.Keys(c.lastSeen)) {
		if counts := c.lastSeen[to].roundCounts; counts != nil && hasSender(counts, node) {
			links = append(links, c.link(node, to))
		}
	}
	return links
}

func (c *Controller) linksInto(to string) (links []Link) {
	seen := c.lastSeen[to]
	if seen == nil || seen.roundCounts == nil {
		return nil
	}
	for _, from := range sendersIn(seen.roundCounts) {
		if c.lastSeen[from] != nil {
			links = append(links, c.link(from, to))
		}
	}
	return links
}

// link needs both nodes to have been seen, and the receiver to have counted.
func (c *Controller) link(from, to string) Link {
	sender := c.lastSeen[from]
	seen := c.lastSeen[to]
	link := Link{From: from, To: to, Age: c.clock.Now() - seen.when}
	if strength, measured := seen.roundCounts.Signal.Find(from); measured {
		link.Signal = &strength
	}
	sameRound := sender.run == seen.run && sender.roundCounts != nil && sender.roundCounts.Round == seen.roundCounts.Round
	if sameRound {
		link.Delivery = delivery(seen.flows, sender.roundCounts.Counts, seen.roundCounts.Counts, from)
	}
	return link
}

func hasSender(round *protocol.RoundCounts, sender string) bool {
	if _, measured := round.Signal.Find(sender); measured {
		return true
	}
	for _, counts := range round.Counts {
		if _, counted := counts.From.Find(sender); counted {
			return true
		}
	}
	return false
}

func sendersIn(round *protocol.RoundCounts) []string {
	var senders []string
	for sender := range round.Signal.All() {
		senders = append(senders, sender)
	}
	for _, counts := range round.Counts {
		for sender := range counts.From.All() {
			senders = append(senders, sender)
		}
	}
	slices.Sort(senders)
	return slices.Compact(senders)
}

// delivery leaves out the flows that send each frame to one neighbour. It is nil if no others sent any.
func delivery(flows []spec.Flow, sender, receiver protocol.Counts, from string) *float64 {
	var sent, received int64
	for _, flow := range flows {
		if flow.Transport.Floods {
			sent += sender[flow.Name].Sent
			received += receiver[flow.Name].From.Of(from).Received
		}
	}
	if sent <= 0 {
		return nil
	}
	return new(min(1, max(0, results.Rounded(float64(received)/float64(sent)))))
}
