package report

import (
	"cmp"
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
)

// maxRoomyNodes is the largest network that is drawn at full size, with every node named.
const maxRoomyNodes = 40

var wireColour = rgb(0xd5dbe3)

// These are entries of a map's legend.
const (
	wireEntry        = "wire"
	associationEntry = "station and its access point"
	hopEntry         = "hop of a flow"
	hiddenEntry      = "hidden from each other"
)

// linkClasses say how links are drawn, the worst first.
var linkClasses = []struct {
	minDelivery float64
	name        string
	colour      color.RGBA
	width       vg.Length
}{
	{minDelivery: 0.02, name: "2–50% delivered", colour: orange, width: 0.7},
	{minDelivery: 0.5, name: "50–90%", colour: skyBlue, width: 1.2},
	{minDelivery: 0.9, name: "over 90%", colour: rgb(0x005a8e), width: 1.8},
}

// classOf returns an index in linkClasses, or -1 for a link that is too poor to draw.
func classOf(delivery float64) int {
	for i, class := range slices.Backward(linkClasses) {
		if delivery >= class.minDelivery {
			return i
		}
	}
	return -1
}

// A networkMap draws the nodes, the wires, the flows' trees, and an arrow for each radio link.
type networkMap struct {
	experiment   *spec.Experiment
	links        []link
	hidden       [][2]int // pairs of senders
	associations [][2]int
	tracks       []track
	trackNames   []string
	// points and captions are by node.
	points   []channel.Point
	captions []string
	// diagram is set if the points are not positions.
	diagram *diagram
}

// bounds are the corners of the area that holds the nodes and their tracks.
func (m networkMap) bounds() (low, high channel.Point) {
	low, high = m.points[0], m.points[0]
	points := slices.Clone(m.points)
	for _, f := range slices.Concat(m.tracks...) {
		points = append(points, f.at)
	}
	for _, point := range points {
		low = channel.Point{X: min(low.X, point.X), Y: min(low.Y, point.Y)}
		high = channel.Point{X: max(high.X, point.X), Y: max(high.Y, point.Y)}
	}
	return low, high
}

// size gives a long network the page's whole width.
func (m networkMap) size() size {
	const fewNodes = 6
	low, high := m.bounds()
	switch {
	case len(m.points) > fewNodes && high.X-low.X > 2*(high.Y-low.Y):
		return wideLayoutChart
	case m.isCrowded():
		return squareLayoutChart
	}
	return layoutChart
}

// fitAxes centres the nodes, and gives both axes one scale.
func (m networkMap) fitAxes(p *plot.Plot, size size) {
	const (
		// These are the points that the axes' labels take, and that are left for the captions.
		axisWidth, axisHeight     = 45, 40
		marginWidth, marginHeight = 80, 50
		// anyScale is for nodes that are all in one place.
		anyScale = 0.01
	)
	low, high := m.bounds()
	width := float64(size.width - axisWidth)
	height := float64(size.height - axisHeight)
	metresPerPoint := max((high.X-low.X)/(width-marginWidth), (high.Y-low.Y)/(height-marginHeight))
	metresPerPoint = cmp.Or(metresPerPoint, anyScale)
	p.X.Min = (low.X + high.X - metresPerPoint*width) / 2
	p.X.Max = p.X.Min + metresPerPoint*width
	p.Y.Min = (low.Y + high.Y - metresPerPoint*height) / 2
	p.Y.Max = p.Y.Min + metresPerPoint*height
}

func (m networkMap) isCrowded() bool { return len(m.points) > maxRoomyNodes }

func (m networkMap) nodeRadius() vg.Length {
	if m.isCrowded() {
		return 3
	}
	return 4.5
}

// Plot implements [plot.Plotter].
func (m networkMap) Plot(c draw.Canvas, p *plot.Plot) {
	toCanvas := m.transform(c, p)
	pen := mapPen{networkMap: m, canvas: c}
	for _, point := range m.points {
		pen.places = append(pen.places, toCanvas(point))
	}
	// The wires go at the bottom, and the best radio links on top.
	group(c, pen.drawWires, inLegend(wireEntry))
	group(c, pen.drawAssociations, inLegend(associationEntry))
	group(c, pen.drawHidden, inLegend(hiddenEntry))
	group(c, pen.drawHops, inLegend(hopEntry))
	for i, class := range linkClasses {
		group(c, func() { pen.drawLinks(i) }, inLegend(class.name))
	}
	for i, track := range slices.Backward(m.tracks) {
		var way []vg.Point
		for _, f := range track {
			way = append(way, toCanvas(f.at))
		}
		style := draw.LineStyle{Color: grey, Width: 0.8}
		if i < len(palette) {
			style = draw.LineStyle{Color: palette[i], Width: 1.4}
		}
		group(c, func() { drawTrack(c, way, style) }, inLegend(m.trackNames[i]))
		pen.lines = append(pen.lines, way)
	}
	pen.drawNodes()
}

// transform stretches a diagram over the canvas, with room for the captions.
func (m networkMap) transform(c draw.Canvas, p *plot.Plot) func(channel.Point) vg.Point {
	if m.diagram == nil {
		toX, toY := p.Transforms(&c)
		return func(point channel.Point) vg.Point { return vg.Point{X: toX(point.X), Y: toY(point.Y)} }
	}
	const marginHeight = 24
	marginWidth := vg.Length(65)
	if m.diagram.isRing {
		marginWidth = (c.Size().X-c.Size().Y)/2 + marginHeight
	}
	area := draw.Crop(c, marginWidth, -marginWidth, marginHeight, -marginHeight)
	return func(point channel.Point) vg.Point { return vg.Point{X: area.X(point.X), Y: area.Y(point.Y)} }
}

// A mapPen draws a map once.
type mapPen struct {
	networkMap
	canvas draw.Canvas
	// places are by node.
	places []vg.Point
	// lines are all that have been drawn, which the captions avoid.
	lines [][]vg.Point
}

// wayBetween is straight, unless in a diagram that would seem to join a third node.
func (p *mapPen) wayBetween(from, to int) []vg.Point {
	first, second := p.places[min(from, to)], p.places[max(from, to)]
	way := []vg.Point{first, second}
	isInTheWay := func(node vg.Point) bool { return passesThrough(first, second, node, 1.5*p.nodeRadius()) }
	if p.diagram != nil && !p.diagram.isRing && !p.isCrowded() && slices.ContainsFunc(p.places, isInTheWay) {
		way = bow(first, second)
	}
	if from > to {
		slices.Reverse(way)
	}
	p.lines = append(p.lines, way)
	return way
}

func (p *mapPen) nameOf(node int) string { return p.experiment.Nodes[node].Name }

func (p *mapPen) drawWires() {
	style := draw.LineStyle{Color: wireColour, Width: 1.6 * p.nodeRadius()}
	for _, wire := range p.experiment.Wires {
		a, b := wire.Between[0], wire.Between[1]
		title := fmt.Sprintf("%s and %s: %v", p.nameOf(a), p.nameOf(b), wire.Capacity)
		titled(p.canvas, title, func() { p.canvas.StrokeLines(style, p.wayBetween(a, b)) })
	}
}

func (p *mapPen) drawAssociations() {
	style := draw.LineStyle{Color: green, Width: 1, Dashes: dashes}
	for _, pair := range p.associations {
		p.canvas.StrokeLines(style, p.wayBetween(pair[0], pair[1]))
	}
}

func (p *mapPen) drawHidden() {
	style := draw.LineStyle{Color: orange, Width: 1.2, Dashes: []vg.Length{4, 3}}
	for _, pair := range p.hidden {
		way := bow(p.places[pair[0]], p.places[pair[1]])
		p.canvas.StrokeLines(style, way)
		p.lines = append(p.lines, way)
	}
}

func (p *mapPen) drawHops() {
	style := draw.LineStyle{Color: ink, Width: 1}
	if p.isCrowded() {
		style.Width = 0.6
	}
	for _, hop := range distinctHops(p.experiment) {
		drawArrow(p.canvas, p.wayBetween(hop.From, hop.To), p.nodeRadius(), style)
	}
}

// drawLinks draws those of one of the linkClasses.
func (p *mapPen) drawLinks(class int) {
	style := draw.LineStyle{Color: linkClasses[class].colour, Width: linkClasses[class].width}
	if p.isCrowded() {
		style.Width *= 0.6
	}
	for _, l := range p.links {
		if classOf(l.delivery) != class {
			continue
		}
		title := fmt.Sprintf("%s to %s: %.0f%% delivered", p.nameOf(l.from), p.nameOf(l.to), 100*l.delivery)
		titled(p.canvas, title, func() { drawArrow(p.canvas, p.wayBetween(l.from, l.to), p.nodeRadius(), style) })
	}
}

// drawNodes makes dots of the idle nodes of a crowded map, and does not name them.
func (p *mapPen) drawNodes() {
	radius := p.nodeRadius()
	captions := captionWriter{
		canvas:        p.canvas,
		style:         textStyle(10),
		distance:      radius + 3,
		halfLineWidth: 0.7 * radius,
		lines:         p.lines,
	}
	roles := rolesOf(p.experiment)
	involved := p.involved(roles)
	var named []int
	for node, place := range p.places {
		isIdle := p.isCrowded() && !involved[node]
		titled(p.canvas, p.captions[node], func() {
			if isIdle {
				drawDot(p.canvas, place)
				return
			}
			roles[node].draw(p.canvas, place, radius)
		})
		if !isIdle {
			corner := vg.Point{X: radius, Y: radius}
			captions.covered = append(captions.covered, vg.Rectangle{Min: place.Sub(corner), Max: place.Add(corner)})
			named = append(named, node)
		}
	}
	if len(named) > maxRoomyNodes && p.diagram == nil {
		return // The names would hide the map. Those of a diagram have room.
	}
	for _, node := range named {
		captions.write(p.places[node], p.captions[node])
	}
}

// involved says by node whether it has a role, or anything is drawn to it.
func (m networkMap) involved(roles []nodeRole) []bool {
	involved := make([]bool, len(roles))
	for node, role := range roles {
		involved[node] = role.sends || role.receives
	}
	ends := slices.Concat(m.hidden, m.associations)
	for _, wire := range m.experiment.Wires {
		ends = append(ends, wire.Between)
	}
	for _, hop := range distinctHops(m.experiment) {
		ends = append(ends, [2]int{hop.From, hop.To})
	}
	for _, l := range m.links {
		ends = append(ends, [2]int{l.from, l.to})
	}
	for _, pair := range ends {
		involved[pair[0]] = true
		involved[pair[1]] = true
	}
	return involved
}

// drawDot draws a square, which takes fewer bytes than a circle.
func drawDot(c draw.Canvas, at vg.Point) {
	corner := vg.Point{X: 1.2, Y: 1.2}
	c.FillPolygon(grey, corners(vg.Rectangle{Min: at.Sub(corner), Max: at.Add(corner)}))
}

// A nodeRole says whether any flow starts or ends at a node.
type nodeRole struct{ sends, receives bool }

func rolesOf(e *spec.Experiment) []nodeRole {
	roles := make([]nodeRole, len(e.Nodes))
	for _, flow := range e.Flows {
		for node := range roles {
			roles[node].sends = roles[node].sends || flow.StartsAt(node)
		}
		for _, receiver := range flow.Receivers {
			roles[receiver.Node].receives = true
		}
	}
	return roles
}

func (r nodeRole) draw(c draw.Canvas, at vg.Point, radius vg.Length) {
	style := draw.GlyphStyle{Color: ink, Radius: radius, Shape: draw.CircleGlyph{}}
	if r.sends {
		style.Shape = draw.BoxGlyph{}
	}
	c.DrawGlyph(style, at)
	if !r.sends && !r.receives {
		c.DrawGlyph(draw.GlyphStyle{Color: color.White, Radius: radius - 1, Shape: draw.CircleGlyph{}}, at)
	}
}

// distinctHops lists once each hop that any flow takes.
func distinctHops(e *spec.Experiment) (hops []spec.Hop) {
	seen := map[[2]int]bool{}
	for _, flow := range e.Flows {
		for _, hop := range flow.Hops() {
			if ends := [2]int{hop.From, hop.To}; !seen[ends] {
				seen[ends] = true
				hops = append(hops, hop)
			}
		}
	}
	return hops
}
