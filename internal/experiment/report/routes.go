package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

const (
	// maxDrawnRoutes is the most of one flow's that get a figure. The last is always among them.
	maxDrawnRoutes = 4
	// maxShownPairs is the most hidden pairs whose sentences are not folded.
	maxShownPairs = 2
	// Of more than manyPairs, a summary may hold only the first.
	manyPairs = 50
)

// routesSection shows the routes that were found, and the senders that are hidden from each other.
func (d *drawing) routesSection() section {
	s := section{Title: "Routes and hidden terminals", Note: rolesNote, Class: twoColumns}
	e := d.experiment
	if len(e.Nodes) > maxLayoutNodes {
		return s
	}
	for _, flow := range firstOf(e.Flows, maxPlottedFlows) {
		routes := d.summary.Flows[flow.Name].Routes
		for i, route := range routes {
			if i >= maxDrawnRoutes-1 && i < len(routes)-1 {
				continue
			}
			s.Figures = append(s.Figures, d.routeFigure(flow, route, len(routes)))
		}
	}
	if d.summary.Hidden != nil {
		s.Figures = append(s.Figures, d.hiddenFigure())
	}
	return s
}

// routeFigure has the nodes where they were when the route was taken up.
func (d *drawing) routeFigure(flow spec.Flow, route results.Route, routes int) figure {
	then := d.placedAt(d.experiment.Snapshot(time.Duration(route.From*float64(time.Second))), route.From)
	flow.Routes = spec.Routes{Tree: d.hopsOf(route)}
	then.Flows = []spec.Flow{flow}

	title := "Flow " + flow.Name + ": route"
	if routes > 1 {
		title += fmt.Sprintf(" from %.4g s", route.From)
	}
	note := "It reaches no receiver."
	if len(route.Hops) > 0 {
		note = results.DescribeHops(route.Hops) + "."
	}
	return d.mapFigure(title, note, networkMap{experiment: then})
}

// hopsOf leaves out any whose ends are not the experiment's.
func (d *drawing) hopsOf(route results.Route) (hops []spec.Hop) {
	names := d.experiment.NodeNames()
	for _, hop := range route.Hops {
		from, to := slices.Index(names, hop.From), slices.Index(names, hop.To)
		if from >= 0 && to >= 0 {
			hops = append(hops, spec.Hop{From: from, To: to})
		}
	}
	return d.throughAccessPoints(hops)
}

// asLastRouted returns the experiment with the hops that its flows took last, where those were found in the run.
func (d *drawing) asLastRouted() *spec.Experiment {
	e := *d.experiment
	e.Flows = slices.Clone(e.Flows)
	for i, flow := range e.Flows {
		hops := d.throughAccessPoints(flow.Hops())
		if routes := d.summary.Flows[flow.Name].Routes; len(routes) > 0 {
			hops = d.hopsOf(routes[len(routes)-1])
		}
		e.Flows[i].Routes = spec.Routes{Tree: hops}
	}
	return &e
}

func (d *drawing) hiddenFigure() figure {
	e := d.asLastRouted()
	names := e.NodeNames()
	drawn := networkMap{experiment: d.placedAt(e.Snapshot(e.Duration-time.Nanosecond), d.summary.Elapsed)}
	drawn.experiment.Flows = e.Flows
	var sentences []string
	for _, pair := range d.summary.Hidden {
		a, b := slices.Index(names, pair.Senders[0]), slices.Index(names, pair.Senders[1])
		if a >= 0 && b >= 0 {
			drawn.hidden = append(drawn.hidden, [2]int{a, b})
			sentences = append(sentences, pair.String()+".")
		}
	}
	shown := firstOf(sentences, maxShownPairs)
	note := strings.Join(shown, " ")
	if len(d.summary.Hidden) > manyPairs {
		note = fmt.Sprintf("These are the %d pairs that the summary lists, and there may be more. %s", len(d.summary.Hidden), note)
	}
	hidden := d.mapFigure("Senders that do not hear each other", note, drawn)
	hidden.Details = sentences[len(shown):]
	hidden.Legend = []legendEntry{{Name: hiddenEntry, colour: orange, Dashed: true}}
	return hidden
}

// linkCharts show what the radios spent on each link. Those that would be all zero are left out.
func linkCharts(run transport.Recorded) (charts []transport.Chart) {
	heading := transport.Heading{
		Title: "Radio links",
		Note:  "Each link is counted at its sender. Only the emulator can tell collisions from other losses.",
		Order: 70,
	}
	for _, m := range []metric.Metric{metric.Airtime, metric.Retries, metric.Collisions, metric.GivenUp} {
		chart := transport.Chart{Heading: heading, Title: capitalised(m.Title), Unit: "frames a second", Ranked: true}
		if m.Name.Unit() == metric.Ratio {
			chart.Unit = "share of the time"
		}
		for _, line := range run.Lines(m, "") {
			line.Name = line.Node + " to " + cmp.Or(line.Peer, "all")
			chart.Lines = append(chart.Lines, line)
		}
		charts = append(charts, chart)
	}
	return charts
}

func capitalised(title string) string { return strings.ToUpper(title[:1]) + title[1:] }
