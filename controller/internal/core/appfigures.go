package core

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/apps"
)

var appMetrics = map[apps.Kind]metric.Metric{
	apps.Throughput:        metric.AppThroughput,
	apps.ReverseThroughput: metric.AppReverseThroughput,
	apps.Jitter:            metric.AppJitter,
	apps.Loss:              metric.AppLoss,
	apps.RoundTrip:         metric.AppRoundTrip,
}

// beginFigures starts to read a new launch. The last one has no exit if its agent was restarted.
func (c *appCollector) beginFigures(app *memberApp) {
	c.finishFigures(app)
	app.reader = apps.NewReader(app.Command)
	app.latest = nil
}

func (c *appCollector) readFigures(app *memberApp, output protocol.Output) {
	if app.reader == nil {
		return
	}
	if output.Kind == protocol.Stderr {
		app.reader.TakeStderr(output.Data)
		return
	}
	c.recordFigures(app, app.reader.Take(output.Elapsed, output.Data))
}

// finishFigures ends a launch, and warns if it was of iperf or ping and gave no figure.
func (c *appCollector) finishFigures(app *memberApp) {
	if app.reader == nil {
		return
	}
	c.recordFigures(app, app.reader.Finish())
	if why := app.reader.WhyNoFigure(); why != "" {
		c.member.run.warn(appOutputUnread.At(c.member.Name, "app %s gave no figure: %s", app.Name, why))
	}
	app.totals.Join(app.reader.Totals())
	app.reader = nil
}

func (c *appCollector) recordFigures(app *memberApp, figures []apps.Figure) {
	var rows []results.Row
	for _, figure := range figures {
		peer := c.nodeWithAddress(figure.Peer)
		app.latest.take(figure, peer)
		// Lines may come in one piece, and rows that are alike must differ in time.
		app.lastRow = max(app.lastRow+time.Microsecond, figure.At.Round(time.Microsecond))
		rows = append(rows, results.Row{
			Time:   app.lastRow,
			Metric: appMetrics[figure.Kind].Name,
			Node:   c.member.Name,
			Flow:   app.Name,
			Peer:   peer,
			Value:  figure.Value,
		})
	}
	if rows != nil {
		c.member.run.record(rows)
	}
}

// nodeWithAddress is empty if none of the run's nodes has it.
func (c *appCollector) nodeWithAddress(ip string) string {
	for _, node := range c.member.run.Experiment.Nodes {
		if address := node.Radio.Network.Address; address.IsValid() && address.Addr().String() == ip {
			return node.Name
		}
	}
	return ""
}

// summary also covers a launch whose exit has not arrived.
func (app *memberApp) summary() *results.AppRun {
	totals := app.totals
	if app.reader != nil {
		totals.Join(app.reader.Totals())
	}
	rounded := func(kind apps.Kind, decimals int) *float64 {
		mean, found := totals.Mean(kind)
		if !found {
			return nil
		}
		scale := math.Pow10(decimals)
		return new(math.Round(mean*scale) / scale)
	}
	const fineDecimals = 6 // for a time, a microsecond
	run := app.AppRun
	run.Throughput = rounded(apps.Throughput, 0)
	run.ReverseThroughput = rounded(apps.ReverseThroughput, 0)
	run.Jitter = rounded(apps.Jitter, fineDecimals)
	run.Loss = rounded(apps.Loss, fineDecimals)
	run.RoundTrip = rounded(apps.RoundTrip, fineDecimals)
	return &run
}
