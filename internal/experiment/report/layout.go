package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// The most nodes and links that can be told apart in a layout.
const (
	maxLayoutNodes = 1000
	maxLayoutLinks = 200
	maxRingNodes   = 8
	// bestLinksKept is how many of the links into each node are drawn if there are more than that.
	bestLinksKept = 3
)

const rolesNote = "■ source, ● receiver, ○ any other node."

func (d *drawing) layoutSection() section {
	s := section{Title: "Layout", Class: twoColumns}
	switch nodes := len(d.experiment.Nodes); {
	case nodes > maxLayoutNodes:
		s.Absence = fmt.Sprintf("There is no map, since that is drawn for up to %d nodes.", maxLayoutNodes)
		return s
	case d.isShapeless() && len(d.experiment.Flows) == 0:
		return s
	case d.isShapeless() && nodes > maxRingNodes:
		s.Absence = "There is no map, since the file gives the nodes no positions, and their links give them no shape."
		return s
	}
	s.Figures = d.layoutFigures()
	if len(d.experiment.Flows) > 0 {
		s.Note = rolesNote
	}
	if tally, _ := d.measured.lastTally(); tally.anySent() {
		s.Title = "Layout and link quality"
		s.Note += " A coloured arrow is the share of a sender's broadcasts that were heard; a node that sent none has none."
	}
	return s
}

// isShapeless reports whether nothing tells where to draw the nodes, so that a map could only be a ring.
func (d *drawing) isShapeless() bool {
	return givenPositions(d.experiment.Nodes) == nil && d.edges() == nil
}

// edges are the pairs of nodes that a diagram keeps close.
func (d *drawing) edges() [][2]int {
	e := d.asLastRouted()
	edges := d.associations()
	for _, wire := range e.Wires {
		edges = append(edges, wire.Between)
	}
	for _, hop := range distinctHops(e) {
		edges = append(edges, [2]int{hop.From, hop.To})
	}
	return append(edges, d.sparseLinks()...)
}

// sparseLinks has the pairs of nodes that hear each other, unless so many do that they show no shape.
func (d *drawing) sparseLinks() (pairs [][2]int) {
	nodes := len(d.experiment.Nodes)
	most := min(3*nodes, nodes*(nodes-1)/2-1)
	tally, _ := d.measured.lastTally()
	counts := tally.byNode(d.experiment)
	for to := range counts {
		for _, l := range linksInto(to, counts) {
			if pair := [2]int{min(l.from, to), max(l.from, to)}; !slices.Contains(pairs, pair) {
				pairs = append(pairs, pair)
			}
		}
		if len(pairs) > most {
			return nil
		}
	}
	return pairs
}

// layoutFigures shows the network once, or before and after if its settings changed.
func (d *drawing) layoutFigures() []figure {
	e := d.asLastRouted()
	lastPowers := map[string]radio.Power{}
	for _, name := range e.NodeNames() {
		if power, known := setting.Power.In(d.summary.Nodes[name].Settings); known {
			lastPowers[name] = power
		}
	}
	measured := d.measured
	atEnd := d.placedAt(e, d.summary.Elapsed)
	if len(measured.changed) == 0 && measured.anyMoved() {
		return []figure{d.layoutFigure("Over the whole run, with the nodes where they ended", atEnd, measured.beforeChanges, lastPowers)}
	}
	if len(measured.changed) == 0 {
		return []figure{d.layoutFigure("Over the whole run", e, measured.beforeChanges, lastPowers)}
	}
	start := d.layoutFigure("At the start", e, measured.beforeChanges, measured.firstPower)
	if len(measured.afterMeasureFrom) == 0 {
		// The run was stopped early.
		return []figure{start, d.layoutFigure("With the last settings", atEnd, measured.sinceLastChange, lastPowers)}
	}
	title := fmt.Sprintf("After %v, with the last settings", e.MeasureFrom)
	return []figure{start, d.layoutFigure(title, atEnd, measured.afterMeasureFrom, lastPowers)}
}

// layoutFigure takes the nodes' powers by name.
func (d *drawing) layoutFigure(title string, e *spec.Experiment, tally broadcastTally, powers map[string]radio.Power) figure {
	links, note := drawnLinks(e, tally)
	drawn := networkMap{experiment: e, links: links, associations: d.associations()}
	levels := slices.Compact(slices.Sorted(maps.Values(powers)))
	if len(levels) == 1 {
		note = strings.TrimSpace(fmt.Sprintf("Every radio is at %v. %s", levels[0], note))
	}
	showsPowers := len(levels) > 1 && len(e.Nodes) <= maxRoomyNodes
	for _, node := range e.Nodes {
		caption := node.Name
		if power, known := powers[node.Name]; known && showsPowers {
			caption += " · " + power.String()
		}
		drawn.captions = append(drawn.captions, caption)
	}
	layout := d.mapFigure(title, note, drawn)
	layout.Legend = drawn.legend()
	return layout
}

// mapFigure places a map's nodes, and names them unless the map has captions.
func (d *drawing) mapFigure(title, note string, drawn networkMap) figure {
	e := drawn.experiment
	if drawn.captions == nil {
		drawn.captions = e.NodeNames()
	}
	drawn.points = givenPositions(e.Nodes)
	if drawn.points == nil {
		return d.diagramFigure(title, note, drawn)
	}
	size := drawn.size()
	p := newPlot("x (m)", "y (m)")
	p.Add(drawn)
	drawn.fitAxes(p, size)
	return figure{Title: title, Note: note, plot: p, size: size}
}

// diagramFigure has each node in the same place in all the page's figures.
func (d *drawing) diagramFigure(title, note string, drawn networkMap) figure {
	if d.diagram == nil {
		d.diagram = new(diagramOf(d.asLastRouted(), d.edges()))
	}
	drawn.diagram = d.diagram
	drawn.points = drawn.diagram.points
	p := newPlot("", "")
	p.HideAxes()
	p.Add(drawn)
	return figure{Title: title, Note: strings.TrimSpace(drawn.diagram.note + " " + note), plot: p, size: drawn.diagram.size}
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

func (m networkMap) legend() (legend []legendEntry) {
	for _, class := range linkClasses {
		if len(m.links) > 0 {
			legend = append(legend, legendEntry{Name: class.name, colour: class.colour})
		}
	}
	if len(m.experiment.Wires) > 0 {
		legend = append(legend, legendEntry{Name: wireEntry, colour: wireColour})
	}
	if m.associations != nil {
		legend = append(legend, legendEntry{Name: associationEntry, colour: green, Dashed: true})
	}
	if distinctHops(m.experiment) != nil {
		legend = append(legend, legendEntry{Name: hopEntry, colour: ink})
	}
	return legend
}

// A link is between two nodes, by their index.
type link struct {
	from, to int
	delivery float64
}

// drawnLinks lists those on which broadcasts arrived, and says which are left out for want of room.
func drawnLinks(e *spec.Experiment, tally broadcastTally) (links []link, note string) {
	roles := rolesOf(e)
	counts := tally.byNode(e)
	skipsListeners := len(e.Nodes) > maxRoomyNodes && tally.anySent()
	var incoming [][]link
	for to := range e.Nodes {
		onlyOverhears := !counts[to].hasSent() && !roles[to].receives
		if onlyOverhears && skipsListeners {
			note = "Nodes that only overhear are dots, and have no arrows. "
			continue
		}
		incoming = append(incoming, linksInto(to, counts))
	}
	if all := slices.Concat(incoming...); len(all) <= maxLayoutLinks {
		return all, strings.TrimSpace(note)
	}
	if len(incoming) > maxRoomyNodes {
		return nil, "The links are too many for arrows. The heat map has them all."
	}
	for _, heard := range incoming {
		slices.SortStableFunc(heard, func(a, b link) int { return cmp.Compare(b.delivery, a.delivery) })
		links = append(links, firstOf(heard, bestLinksKept)...)
	}
	return links, note + fmt.Sprintf("Only the %d best links into each node are drawn.", bestLinksKept)
}

// linksInto takes the counts by node.
func linksInto(to int, counts []*broadcastCounts) (links []link) {
	for from := range counts {
		if delivery, _ := counts[to].deliveryFrom(counts[from]); classOf(delivery) >= 0 {
			links = append(links, link{from: from, to: to, delivery: delivery})
		}
	}
	return links
}
