package report

// A broadcastTally counts the broadcasts of each node, by name, over one stretch of the run.
// Only frames that are for everyone show who hears whom.
type broadcastTally map[string]*broadcastCounts

type broadcastCounts struct {
	// seconds is the time that the node's reports cover.
	seconds float64
	sent    float64
	// heard counts frames by their sender.
	heard map[string]float64
}

// of returns a node's counts, and adds them if they are missing.
func (t broadcastTally) of(node string) *broadcastCounts {
	if t[node] == nil {
		t[node] = &broadcastCounts{heard: map[string]float64{}}
	}
	return t[node]
}

// delivery is the share of one node's frames that another heard. It compares rates,
// since the reports of the two need not cover the same time.
func (t broadcastTally) delivery(from, to string) float64 {
	sender, receiver := t[from], t[to]
	if sender == nil || receiver == nil || sender.sent == 0 || receiver.seconds == 0 {
		return 0
	}
	sentRate := sender.sent / sender.seconds
	heardRate := receiver.heard[from] / receiver.seconds
	return min(1, heardRate/sentRate)
}

func (t broadcastTally) anySent() bool {
	for _, counts := range t {
		if counts.sent > 0 {
			return true
		}
	}
	return false
}
