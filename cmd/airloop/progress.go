package main

import (
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
)

const (
	// Lines come often at first, when rates change most, and later at about this many to a run.
	progressLines = 12
	// shortestLineGap is the least time of a run between two lines.
	shortestLineGap = 250 * time.Millisecond
	// sameRound is the time within which the nodes' reports count as one round. No line splits a round.
	sameRound = 20 * time.Millisecond
	// barWidth is the length of a full bar, in characters.
	barWidth = 40
	// appMetricPrefix starts the name of every metric that an app gives.
	appMetricPrefix = "app_"
)

// progress prints how the worst receiver is doing while a run in real time goes on.
type progress struct {
	out        io.Writer
	experiment *spec.Experiment
	meter      *runner.Meter

	elapsed     time.Duration
	nextLine    time.Duration
	printedAt   time.Time
	fullBar     float64 // in packets a second
	saidWaiting bool
}

func newProgress(out io.Writer, e *spec.Experiment) *progress {
	p := &progress{
		out:        out,
		experiment: e,
		meter:      runner.NewMeter(e),
		nextLine:   shortestLineGap,
		printedAt:  time.Now(),
	}
	for _, f := range e.Flows {
		p.fullBar = max(p.fullBar, f.Rate, f.Options.SendLimit())
	}
	return p
}

func (p *progress) observer() runner.Observer {
	return runner.Observer{Rows: p.addRows, Waiting: p.waiting, Told: p.tell}
}

func (p *progress) addRows(rows []results.Row) {
	for _, row := range rows {
		if strings.HasPrefix(string(row.Metric), appMetricPrefix) {
			p.printApp(row)
			continue
		}
		if p.elapsed >= p.nextLine && row.Time > p.elapsed+sameRound {
			p.printWorst()
			p.nextLine = p.elapsed + p.lineGap()
		}
		p.elapsed = max(p.elapsed, row.Time)
		p.meter.Add(row)
	}
}

// lineGap grows with the elapsed time, up to the run's share for one line.
func (p *progress) lineGap() time.Duration {
	longest := p.experiment.Duration / progressLines
	return max(shortestLineGap, min(p.elapsed/4, longest))
}

func (p *progress) printWorst() {
	worst, found := p.meter.Worst()
	if !found {
		return
	}
	rate := worst.PacketsPerSecond
	p.fullBar = max(p.fullBar, rate, 1)
	bar := strings.Repeat("#", int(math.Round(barWidth*max(0, rate)/p.fullBar)))
	fmt.Fprintf(p.out, "%6.1f s  worst receiver %5.0f packets/s  %-*s  %s\n",
		p.elapsed.Seconds(), rate, barWidth, bar, worst.Node)
}

// printApp prints an app's figure now and then, in a run that has no flows to show.
func (p *progress) printApp(row results.Row) {
	gap := max(time.Second/2, p.experiment.Duration/progressLines)
	if len(p.experiment.Flows) > 0 || time.Since(p.printedAt) < gap {
		return
	}
	p.printedAt = time.Now()
	fmt.Fprintf(p.out, "%6.1f s  %s at %s: %s\n", row.Time.Seconds(), row.Flow, row.Node, appFigure(row))
}

// appFigure gives a row in the units of the table that ends a run.
func appFigure(row results.Row) string {
	var figure string
	switch row.Metric {
	case metric.AppThroughput.Name:
		figure = fmt.Sprintf("%.2f Mb/s", row.Value/1e6)
	case metric.AppReverseThroughput.Name:
		figure = fmt.Sprintf("%.2f Mb/s in reverse", row.Value/1e6)
	case metric.AppRoundTrip.Name:
		figure = fmt.Sprintf("round trip %.2f ms", row.Value*1e3)
	case metric.AppJitter.Name:
		figure = fmt.Sprintf("jitter %.2f ms", row.Value*1e3)
	case metric.AppLoss.Name:
		figure = fmt.Sprintf("loss %.1f%%", row.Value*100)
	default:
		figure = fmt.Sprintf("%s %.4g", row.Metric, row.Value)
	}
	if row.Peer != "" {
		figure += " with " + row.Peer
	}
	return figure
}

func (p *progress) tell(sentence string) { fmt.Fprintln(p.out, cli.Printable(sentence)) }

func (p *progress) waiting(nodes []string) {
	if !p.saidWaiting {
		p.saidWaiting = true
		fmt.Fprintln(p.out, "waiting for", nodeset.Brief(nodes))
	}
}
