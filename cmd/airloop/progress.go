package main

import (
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
)

const (
	// Lines come often at first, when things move, and then about this many to a run.
	progressLines = 12
	barWidth      = 40
)

// progress shows how the worst receiver is doing. For a coded flow that is the
// rank it gains, which unlike decoded payload does not come in lumps.
type progress struct {
	out      io.Writer
	duration time.Duration
	virtual  bool
	gauges   []*gauge
	byName   map[[2]string]*gauge

	elapsed, next time.Duration
	shown         time.Time
	full          float64 // the rate of a whole bar
	waited        bool
}

type gauge struct {
	metric            results.Metric
	node              string
	since, before, at time.Duration
	packets           float64
}

func newProgress(out io.Writer, e *spec.Experiment, virtual bool) *progress {
	p := &progress{out: out, duration: e.Duration, virtual: virtual, byName: map[[2]string]*gauge{}, shown: time.Now(), next: 250 * time.Millisecond}
	for _, f := range e.Flows {
		p.full = max(p.full, f.Rate, f.SendRate)
		for _, receiver := range f.Receivers {
			g := &gauge{metric: results.Throughput, node: e.Nodes[receiver.Node].Name}
			if f.Transport == spec.Coded {
				g.metric = results.Innovative
			}
			p.gauges, p.byName[[2]string{f.Name, g.node}] = append(p.gauges, g), g
		}
	}
	return p
}

func (p *progress) take(rows []results.Row) {
	const sameRound = 20 * time.Millisecond
	for _, row := range rows {
		if strings.HasPrefix(string(row.Metric), "app_") {
			p.app(row)
			continue
		}
		if p.elapsed >= p.next && row.Time > p.elapsed+sameRound {
			p.show()
		}
		p.elapsed = max(p.elapsed, row.Time)
		g := p.byName[[2]string{row.Flow, row.Node}]
		if g == nil {
			continue
		}
		if row.Time > g.at {
			g.before, g.at = g.at, row.Time
		}
		if row.Metric == g.metric {
			g.packets += row.Value * (g.at - g.before).Seconds()
		}
	}
}

func (p *progress) show() {
	p.next = p.elapsed + max(250*time.Millisecond, min(p.elapsed/4, p.duration/progressLines))
	worst, name := math.Inf(1), ""
	for _, g := range p.gauges {
		if rate := g.packets / (g.at - g.since).Seconds(); g.at > g.since && rate < worst {
			worst, name = rate, g.node
		}
		g.since, g.packets = g.at, 0
	}
	if name == "" || p.virtual && time.Since(p.shown) < time.Second {
		return
	}
	p.shown, p.full = time.Now(), max(p.full, worst, 1)
	bar := strings.Repeat("#", int(math.Round(barWidth*max(0, worst)/p.full)))
	fmt.Fprintf(p.out, "%6.1f s  worst receiver %5.0f packets/s  %-*s  %s\n", p.elapsed.Seconds(), worst, barWidth, bar, name)
}

// app shows an app's figure now and then, in a run that has no flows to show.
func (p *progress) app(row results.Row) {
	if len(p.gauges) == 0 && time.Since(p.shown) >= max(time.Second/2, p.duration/progressLines) {
		p.shown = time.Now()
		fmt.Fprintf(p.out, "%6.1f s  %s at %s: %s %g\n", row.Time.Seconds(), row.Flow, row.Node, row.Metric, row.Value)
	}
}

func (p *progress) waiting(nodes []string) {
	if len(nodes) > 0 && !p.waited {
		p.waited = true
		fmt.Fprintln(p.out, "waiting for", nodeset.Brief(nodes))
	}
}

func (p *progress) observer() runner.Observer {
	return runner.Observer{Rows: p.take, Waiting: p.waiting}
}
