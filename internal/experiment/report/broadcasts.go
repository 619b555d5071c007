package report

import "github.com/airloop/airloop/internal/experiment/spec"

// A broadcastTally counts the broadcasts of each node, by name, over one stretch of the run.
// Only frames that are for everyone show who hears whom.
type broadcastTally map[string]*broadcastCounts

type broadcastCounts struct {
	// number is the node's.
	number int
	// seconds is the time that the node's reports cover.
	seconds float64
	sent    float64
	// heard counts frames by their sender's number.
	heard []float64
}

// of returns a node's counts, and adds them if they are missing.
func (t broadcastTally) of(node *nodeRows) *broadcastCounts {
	counts := t[node.name]
	if counts == nil {
		counts = &broadcastCounts{number: node.number}
		t[node.name] = counts
	}
	return counts
}

// byNode has nil for a node that did not report.
func (t broadcastTally) byNode(e *spec.Experiment) []*broadcastCounts {
	counts := make([]*broadcastCounts, len(e.Nodes))
	for i, node := range e.Nodes {
		counts[i] = t[node.Name]
	}
	return counts
}

func (c *broadcastCounts) addHeard(sender *nodeRows, frames float64) {
	c.heard = reaching(c.heard, sender.number)
	c.heard[sender.number] += frames
}

func (c *broadcastCounts) hasSent() bool { return c != nil && c.sent > 0 && c.seconds > 0 }

// deliveryFrom is the share of a sender's frames that this node heard. It compares rates,
// since the reports of the two need not cover the same time. Either may be nil.
func (c *broadcastCounts) deliveryFrom(sender *broadcastCounts) (delivery float64, known bool) {
	if !sender.hasSent() || c == nil || c == sender || c.seconds == 0 {
		return 0, false
	}
	if sender.number >= len(c.heard) {
		return 0, true
	}
	sentRate := sender.sent / sender.seconds
	heardRate := c.heard[sender.number] / c.seconds
	return min(1, heardRate/sentRate), true
}

func (t broadcastTally) anySent() bool {
	for _, counts := range t {
		if counts.sent > 0 {
			return true
		}
	}
	return false
}
