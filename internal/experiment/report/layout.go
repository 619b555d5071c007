package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// The most nodes and links that can be told apart in a layout.
const (
	maxLayoutNodes = 150
	maxLayoutLinks = 400
)

func (d *drawing) layoutSection() section {
	s := section{Title: "Layout", Class: twoColumns, Figures: d.layoutFigures()}
	// Only flows give the nodes roles, and measure the links.
	if len(d.experiment.Flows) > 0 {
		s.Title = "Layout and link quality"
		s.Note = "■ source, ● receiver, ○ any other node. Any coloured arrow is the share of a sender's broadcasts " +
			"that were heard; a node that sent none has none."
	}
	return s
}

// layoutFigures shows the network once, or before and after if its settings changed.
func (d *drawing) layoutFigures() []figure {
	e := d.asLastRouted()
	if len(e.Nodes) > maxLayoutNodes {
		d.omit("There is no map, since that is drawn for up to %d nodes.", maxLayoutNodes)
		return nil
	}
	if len(e.Flows) == 0 && givenPositions(e.Nodes) == nil {
		return nil
	}
	lastPowers := map[string]radio.Power{}
	for _, name := range e.NodeNames() {
		if power, known := setting.Power.In(d.summary.Nodes[name].Settings); known {
			lastPowers[name] = power
		}
	}
	measured := d.measured
	atEnd := d.placedAt(e, d.summary.Elapsed)
	if len(measured.changed) == 0 && measured.anyMoved() {
		return []figure{layoutFigure("Over the whole run, with the nodes where they ended", atEnd, measured.beforeChanges, lastPowers)}
	}
	if len(measured.changed) == 0 {
		return []figure{layoutFigure("Over the whole run", e, measured.beforeChanges, lastPowers)}
	}
	start := layoutFigure("At the start", e, measured.beforeChanges, measured.firstPower)
	if len(measured.afterMeasureFrom) == 0 {
		// The run was stopped early.
		return []figure{start, layoutFigure("With the last powers", atEnd, measured.sinceLastChange, lastPowers)}
	}
	title := fmt.Sprintf("After %v, with the last powers", e.MeasureFrom)
	return []figure{start, layoutFigure(title, atEnd, measured.afterMeasureFrom, lastPowers)}
}

// layoutFigure takes the nodes' powers by name.
func layoutFigure(title string, e *spec.Experiment, tally broadcastTally, powers map[string]radio.Power) figure {
	links, areAll := bestLinks(e.Nodes, tally)
	var note string
	if !areAll {
		note = "Only the best links into each node are drawn."
	}
	drawn := networkMap{experiment: e, links: links}
	for _, node := range e.Nodes {
		caption := node.Name
		if power, known := powers[node.Name]; known {
			caption += " · " + power.String()
		}
		drawn.captions = append(drawn.captions, caption)
	}
	layout := mapFigure(title, note, drawn)
	layout.Legend = layoutLegend(e, tally)
	return layout
}

// mapFigure places a map's nodes, and names them unless the map has captions.
func mapFigure(title, note string, drawn networkMap) figure {
	e := drawn.experiment
	p := newPlot("x (m)", "y (m)")
	drawn.points = givenPositions(e.Nodes)
	if drawn.points == nil {
		drawn.points = ring(len(e.Nodes))
		p = newPlot("", "")
		p.HideAxes()
		note = strings.TrimSpace("The file gives no positions, so the nodes are drawn in a ring. " + note)
	}
	if drawn.captions == nil {
		drawn.captions = e.NodeNames()
	}
	p.Add(drawn)
	drawn.fitAxes(p, layoutChart)
	return figure{Title: title, Note: note, plot: p, size: layoutChart}
}

// givenPositions returns nil unless the file places every node.
func givenPositions(nodes []spec.Node) []channel.Point {
	var points []channel.Point
	for _, node := range nodes {
		if node.At == nil {
			return nil
		}
		points = append(points, *node.At)
	}
	return points
}

// ring places nodes clockwise, from the left.
func ring(nodes int) []channel.Point {
	points := make([]channel.Point, nodes)
	for i := range points {
		angle := math.Pi - 2*math.Pi*float64(i)/float64(nodes)
		points[i] = channel.Point{X: math.Cos(angle), Y: math.Sin(angle)}
	}
	return points
}

func layoutLegend(e *spec.Experiment, tally broadcastTally) []legendEntry {
	var legend []legendEntry
	if tally.anySent() {
		for _, class := range linkClasses {
			legend = append(legend, legendEntry{Name: class.name, colour: class.colour})
		}
	}
	if len(e.Wires) > 0 {
		legend = append(legend, legendEntry{Name: "wire", colour: wireColour})
	}
	if slices.ContainsFunc(e.Flows, func(flow spec.Flow) bool { return flow.Hops() != nil }) {
		legend = append(legend, legendEntry{Name: "hop of a tree", colour: ink})
	}
	return legend
}

// A link is between two nodes, by their index.
type link struct {
	from, to int
	delivery float64
}

// bestLinks lists those on which broadcasts arrived. If they are too many to draw, each node
// keeps an equal number of its best.
func bestLinks(nodes []spec.Node, tally broadcastTally) (links []link, areAll bool) {
	incoming := make([][]link, len(nodes))
	for to := range nodes {
		for from := range nodes {
			delivery := tally.delivery(nodes[from].Name, nodes[to].Name)
			if classOf(delivery) >= 0 {
				incoming[to] = append(incoming[to], link{from: from, to: to, delivery: delivery})
			}
		}
	}
	if all := slices.Concat(incoming...); len(all) <= maxLayoutLinks {
		return all, true
	}
	for _, heard := range incoming {
		slices.SortStableFunc(heard, func(a, b link) int { return cmp.Compare(b.delivery, a.delivery) })
		links = append(links, firstOf(heard, maxLayoutLinks/len(nodes))...)
	}
	return links, false
}
