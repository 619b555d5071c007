package main

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// virtualProgress prints how far a virtual run has got, and the time left. Virtual time may pass at
// any pace, so its lines follow the wall clock, and they come even while the run gives no rows.
type virtualProgress struct {
	out        io.Writer
	experiment *spec.Experiment

	mu      sync.Mutex
	reached time.Duration
	// meter is nil until the first look, so that a short run does not pay for it.
	meter    *runner.Meter
	worst    runner.Reading
	forecast forecast
	schedule lineSchedule
}

func (p *virtualProgress) addRows(rows []results.Row) {
	if len(rows) == 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reached = max(p.reached, rows[len(rows)-1].Time)
	if p.meter == nil {
		return
	}
	for _, row := range rows {
		p.meter.Add(row)
	}
}

// look takes the wall clock's time since the start, and prints a line if one is due.
func (p *virtualProgress) look(now time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.meter == nil {
		p.meter = runner.NewMeter(p.experiment)
	}
	if worst, found := p.meter.Worst(); found {
		p.worst = worst
	}
	duration := p.experiment.Duration
	p.forecast.note(p.reached.Seconds()/duration.Seconds(), now)
	if !p.schedule.take(now) {
		return
	}
	line := fmt.Sprintf("%6.1f of %g s %s", min(p.reached, duration).Seconds(), duration.Seconds(), p.forecast.describe(now))
	if p.worst.Node != "" {
		line += fmt.Sprintf("; worst receiver %.0f packets/s, at %s", p.worst.PacketsPerSecond, p.worst.Node)
	}
	fmt.Fprintln(p.out, line)
}
