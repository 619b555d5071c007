package report

import (
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// turns draws the nodes that have sent for a flow in turns: their shares of the air, and their bit rates.
func (d drawing) turns(f spec.Flow) (figures []figure) {
	shares := d.chart("Flow "+f.Name+": share of the air", "% of the time")
	rates := d.chart("Flow "+f.Name+": bit rate", "Mb/s")
	for _, node := range d.experiment.Nodes {
		share := d.samples[seriesKey{metric: results.AirShare, node: node.Name, flow: f.Name}]
		if share == nil {
			continue
		}
		shares.line(node.Name, scaled(share.points, 100))
		if rate := d.find(results.Rate, node.Name, "").readings(d.events); len(rate) > 0 {
			rates.line(node.Name, scaled(rate, 1e-6))
		}
	}
	for _, c := range []*timeChart{shares, rates} {
		if c.lines > 0 {
			c.X.Tick.Marker = roundTicks(6)
			figures = append(figures, c.fromZero(400, 170))
		}
	}
	return figures
}

func scaled(points plotter.XYs, factor float64) plotter.XYs {
	points = slices.Clone(points)
	for i := range points {
		points[i].Y *= factor
	}
	return points
}

// tookTurns reports whether senders took turns. Power and backoff then mostly stay as they start.
func (d drawing) tookTurns() bool {
	for _, flow := range d.summary.Flows {
		if len(flow.Senders) > 0 {
			return true
		}
	}
	return false
}
