package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
)

// maxCaptionedNodes is the largest network whose nodes are named.
const maxCaptionedNodes = 40

// captionDistance is from the centre of a node, in points.
const captionDistance = 8

var (
	wireColour        = rgb(0xd5dbe3)
	captionBackground = color.NRGBA{R: 0xff, G: 0xff, B: 0xff, A: 0xd8}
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
	experiment *spec.Experiment
	links      []link
	hidden     [][2]int // pairs of senders
	tracks     []track
	// points and captions are by node.
	points   []channel.Point
	captions []string
}

// fitAxes centres the nodes, and gives both axes one scale.
func (m networkMap) fitAxes(p *plot.Plot, size size) {
	const (
		// These are the points that the axes' labels take, and that are left for the captions.
		axisWidth, axisHeight     = 45, 40
		marginWidth, marginHeight = 80, 70
		// anyScale is for nodes that are all in one place.
		anyScale = 0.01
	)
	low, high := m.points[0], m.points[0]
	points := slices.Clone(m.points)
	for _, f := range slices.Concat(m.tracks...) {
		points = append(points, f.at)
	}
	for _, point := range points {
		low = channel.Point{X: min(low.X, point.X), Y: min(low.Y, point.Y)}
		high = channel.Point{X: max(high.X, point.X), Y: max(high.Y, point.Y)}
	}
	width := float64(size.width - axisWidth)
	height := float64(size.height - axisHeight)
	metresPerPoint := max((high.X-low.X)/(width-marginWidth), (high.Y-low.Y)/(height-marginHeight))
	metresPerPoint = cmp.Or(metresPerPoint, anyScale)
	p.X.Min = (low.X + high.X - metresPerPoint*width) / 2
	p.X.Max = p.X.Min + metresPerPoint*width
	p.Y.Min = (low.Y + high.Y - metresPerPoint*height) / 2
	p.Y.Max = p.Y.Min + metresPerPoint*height
}

// Plot implements [plot.Plotter].
func (m networkMap) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var places []vg.Point
	for _, point := range m.points {
		places = append(places, vg.Point{X: toX(point.X), Y: toY(point.Y)})
	}
	m.drawLinks(c, places)
	for i, track := range slices.Backward(m.tracks) {
		var way []vg.Point
		for _, f := range track {
			way = append(way, vg.Point{X: toX(f.at.X), Y: toY(f.at.Y)})
		}
		style := draw.LineStyle{Color: grey, Width: 0.8}
		if i < len(palette) {
			style = draw.LineStyle{Color: palette[i], Width: 1.4}
		}
		drawTrack(c, way, style)
	}

	captions := captionWriter{canvas: c}
	for node, place := range places {
		c.DrawGlyph(draw.GlyphStyle{Color: ink, Radius: 4.5, Shape: m.glyphOf(node)}, place)
		if len(places) <= maxCaptionedNodes {
			captions.write(place, m.captions[node])
		}
	}
}

// drawLinks puts the wires at the bottom, and the best radio links on top.
func (m networkMap) drawLinks(c draw.Canvas, places []vg.Point) {
	for _, wire := range m.experiment.Wires {
		ends := []vg.Point{places[wire.Between[0]], places[wire.Between[1]]}
		c.StrokeLines(draw.LineStyle{Color: wireColour, Width: 7}, ends)
	}
	for _, pair := range m.hidden {
		drawBow(c, places[pair[0]], places[pair[1]])
	}
	for _, flow := range m.experiment.Flows {
		for _, hop := range flow.Hops() {
			drawArrow(c, places[hop.From], places[hop.To], draw.LineStyle{Color: ink, Width: 1})
		}
	}
	for i, class := range linkClasses {
		for _, l := range m.links {
			if classOf(l.delivery) == i {
				drawArrow(c, places[l.from], places[l.to], draw.LineStyle{Color: class.colour, Width: class.width})
			}
		}
	}
}

func (m networkMap) glyphOf(node int) draw.GlyphDrawer {
	flows := m.experiment.Flows
	if slices.ContainsFunc(flows, func(f spec.Flow) bool { return f.StartsAt(node) }) {
		return draw.BoxGlyph{}
	}
	if slices.ContainsFunc(flows, func(f spec.Flow) bool { return f.ReceiverAt(node) >= 0 }) {
		return draw.CircleGlyph{}
	}
	return draw.RingGlyph{}
}

// A captionWriter names nodes, and leaves out a caption that would cover an earlier one.
type captionWriter struct {
	canvas  draw.Canvas
	covered []vg.Rectangle
}

// write prefers the side of a node that is away from the middle, where the fewest links run.
func (w *captionWriter) write(node vg.Point, caption string) {
	below := node.Y+captionDistance < w.canvas.Center().Y
	if !w.writeIfFree(node, caption, below) {
		w.writeIfFree(node, caption, !below)
	}
}

func (w *captionWriter) writeIfFree(node vg.Point, caption string, below bool) (written bool) {
	style := textStyle(10)
	style.XAlign = text.XCenter
	at := vg.Point{X: node.X, Y: node.Y + captionDistance}
	if below {
		at.Y = node.Y - captionDistance
		style.YAlign = text.YTop
	}
	box := style.Rectangle(caption).Add(at)
	if slices.ContainsFunc(w.covered, func(other vg.Rectangle) bool { return overlap(box, other) }) {
		return false
	}
	w.covered = append(w.covered, box)
	w.canvas.FillPolygon(captionBackground, corners(box))
	w.canvas.FillText(style, at, caption)
	return true
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}

// drawArrow keeps to the right, so that a link's two directions both show.
func drawArrow(c draw.Canvas, from, to vg.Point, style draw.LineStyle) {
	const ( // points
		shortest      = 24 // A shorter link has no room for a head.
		clearance     = 8  // from the centres of the nodes
		offset        = 2  // to the right
		headLength    = 7
		headHalfWidth = 2.6
	)
	length := vg.Length(math.Hypot(float64(to.X-from.X), float64(to.Y-from.Y)))
	if length < shortest {
		c.StrokeLines(style, []vg.Point{from, to})
		return
	}
	along := to.Sub(from).Scale(1 / length)
	right := vg.Point{X: along.Y, Y: -along.X}
	tail := from.Add(along.Scale(clearance)).Add(right.Scale(offset))
	tip := to.Sub(along.Scale(clearance)).Add(right.Scale(offset))
	base := tip.Sub(along.Scale(headLength))
	barb := right.Scale(headHalfWidth)
	c.StrokeLines(style, []vg.Point{tail, base})
	c.FillPolygon(style.Color, []vg.Point{tip, base.Add(barb), base.Sub(barb)})
}

// drawBow joins two nodes by a dashed curve, which passes beside any node between them.
func drawBow(c draw.Canvas, from, to vg.Point) {
	const (
		pieces = 24
		height = 0.12 // of its length
	)
	along := to.Sub(from)
	aside := vg.Point{X: -along.Y, Y: along.X}
	var points []vg.Point
	for i := range pieces + 1 {
		part := vg.Length(i) / pieces
		points = append(points, from.Add(along.Scale(part)).Add(aside.Scale(4*height*part*(1-part))))
	}
	c.StrokeLines(draw.LineStyle{Color: orange, Width: 1.2, Dashes: []vg.Length{4, 3}}, points)
}
