package multipath

import (
	"slices"
	"time"
)

// An arc is idle once it has had no token for an interval, and then for the time of
// idlePackets at its present rate, or for maxIdleWait if that is shorter.
const (
	idlePackets = 4
	maxIdleWait = time.Second
)

// redundancy is the copies of tokens that make up for an arc's losses. They are held back
// until the end of their generation, since before a loss they would say nothing new.
type redundancy struct {
	held        []redundantToken
	owed        map[tokenStream]float64 // the part of a copy that losses call for; negative if it was made early
	lastTokenAt time.Duration
}

// A tokenStream is the tokens for one destination with one label.
type tokenStream struct {
	destination int
	label       label
}

type redundantToken struct {
	token
	generation  uint64
	destination int
}

// planRedundant holds back the copies that a new token calls for.
func (a *arc) planRedundant(g *generation, destination int, t token) {
	r := &a.redundancy
	r.lastTokenAt = a.endpoint.Clock.Now()
	delivery := a.delivery(t.label)
	if delivery >= 1 {
		return
	}
	stream := tokenStream{destination: destination, label: t.label}
	r.owed[stream] += 1/delivery - 1
	for r.owed[stream] > 0 {
		r.held = append(r.held, redundantToken{token: t, generation: g.Number, destination: destination})
		r.owed[stream]--
	}
}

// releaseRedundant queues the copies that are due, unless their generation has closed.
func (a *arc) releaseRedundant(due func(redundantToken) bool) {
	for _, r := range a.redundancy.held {
		if !due(r) {
			continue
		}
		if g := a.endpoint.window.Find(r.generation); g != nil {
			a.enqueue(g, r.destination, r.token)
		}
	}
	a.redundancy.held = slices.DeleteFunc(a.redundancy.held, due)
}

// releaseRedundantIfIdle is for a generation whose end no other's start will show.
func (a *arc) releaseRedundantIfIdle() {
	rate := a.load() * a.Capacity()
	seconds := min(maxIdleWait.Seconds(), idlePackets/rate)
	wait := a.endpoint.Interval + time.Duration(seconds*float64(time.Second))
	if a.endpoint.Clock.Now()-a.redundancy.lastTokenAt > wait {
		a.releaseRedundant(func(redundantToken) bool { return true })
	}
}
