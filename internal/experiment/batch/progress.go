package batch

import (
	"sync"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

// progress is how much of a batch's runs has been made.
type progress struct {
	mu       sync.Mutex
	finished int
	underWay map[sweep.Run]float64 // the share of its duration that each has reached
}

// Progress returns the share of the pending runs' work that is done, from 0 to 1, with
// every run counting alike. It may be called at any time, from any goroutine.
func (b *Batch) Progress() float64 {
	if len(b.Pending) == 0 {
		return 1
	}
	p := &b.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	runs := float64(p.finished)
	for _, share := range p.underWay {
		runs += share
	}
	return runs / float64(len(b.Pending))
}

// follow adds to a run's request an observer of how far its rows have got.
func (p *progress) follow(which sweep.Run, request *runner.Request) {
	duration := request.Experiment.Duration
	observe := request.Observer.Rows
	request.Observer.Rows = func(rows []results.Row) {
		if len(rows) > 0 {
			p.reach(which, rows[len(rows)-1].Time.Seconds()/duration.Seconds())
		}
		if observe != nil {
			observe(rows)
		}
	}
}

func (p *progress) reach(which sweep.Run, share float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.underWay[which] = max(p.underWay[which], min(share, 1))
}

func (p *progress) finish(which sweep.Run) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.underWay, which)
	p.finished++
}
