package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
)

// labelled is the largest layout whose nodes are named.
const labelled = 40

var wireColour = color.RGBA{0xd5, 0xdb, 0xe3, 0xff}

// qualities are the classes in which links are drawn, worst first.
var qualities = []struct {
	least  float64
	name   string
	colour color.RGBA
	width  vg.Length
}{
	{0.02, "2–50% delivered", color.RGBA{0xe6, 0x9f, 0x00, 0xff}, 0.7},
	{0.5, "50–90%", color.RGBA{0x56, 0xb4, 0xe9, 0xff}, 1.2},
	{0.9, "over 90%", color.RGBA{0x00, 0x5a, 0x8e, 0xff}, 1.8},
}

// A layout draws the nodes, and an arrow for each link on which frames arrived.
type layout struct {
	experiment *spec.Experiment
	points     []channel.Point
	links      []link
	captions   map[string]string
}

func layoutFigure(title string, e *spec.Experiment, links tally, captions map[string]string) figure {
	const width, height = 400, 300
	l := layout{experiment: e, captions: captions}
	p, f := newPlot("x (m)", "y (m)"), figure{Title: title}
	placed := !slices.ContainsFunc(e.Nodes, func(n spec.Node) bool { return n.At == nil })
	for i, node := range e.Nodes {
		angle := math.Pi - 2*math.Pi*float64(i)/float64(len(e.Nodes))
		l.points = append(l.points, channel.Point{X: math.Cos(angle), Y: math.Sin(angle)})
		if placed {
			l.points[i] = *node.At
		}
	}
	if !placed {
		p = newPlot("", "")
		p.HideAxes()
		f.Note = "The file gives no positions, so the nodes are drawn in a ring."
	}
	var all bool
	if l.links, all = bestLinks(e, links); !all {
		f.Note = strings.TrimSpace(f.Note + " Only the best links into each node are drawn.")
	}
	p.Add(l)
	l.fit(p, draw.Canvas{Rectangle: vg.Rectangle{Max: vg.Point{X: width - 45, Y: height - 40}}})
	for _, q := range qualities {
		if links.anySent() {
			f.Legend = append(f.Legend, legendEntry{Name: q.name, colour: q.colour})
		}
	}
	if len(e.Wires) > 0 {
		f.Legend = append(f.Legend, legendEntry{Name: "wire", colour: wireColour})
	}
	if slices.ContainsFunc(e.Flows, func(flow spec.Flow) bool { return flow.Hops() != nil }) {
		f.Legend = append(f.Legend, legendEntry{Name: "hop of a tree", colour: ink})
	}
	return f.drawn(p, width, height)
}

type link struct {
	from, to int
	delivery float64
}

// bestLinks leaves out the worse links of each node if there are more than can be told apart.
func bestLinks(e *spec.Experiment, t tally) (links []link, all bool) {
	const most = 400
	into, total := make([][]link, len(e.Nodes)), 0
	for to := range e.Nodes {
		for from := range e.Nodes {
			if delivery := t.delivery(e.Nodes[from].Name, e.Nodes[to].Name); delivery >= qualities[0].least {
				into[to], total = append(into[to], link{from, to, delivery}), total+1
			}
		}
	}
	for _, heard := range into {
		if total > most {
			slices.SortStableFunc(heard, func(a, b link) int { return cmp.Compare(b.delivery, a.delivery) })
			heard = heard[:min(len(heard), most/len(e.Nodes))]
		}
		links = append(links, heard...)
	}
	return links, total <= most
}

// fit gives both axes one scale, and leaves a margin for the names.
func (l layout) fit(p *plot.Plot, area draw.Canvas) {
	low, high := l.points[0], l.points[0]
	for _, point := range l.points {
		low, high = channel.Point{X: min(low.X, point.X), Y: min(low.Y, point.Y)}, channel.Point{X: max(high.X, point.X), Y: max(high.Y, point.Y)}
	}
	width, height := float64(area.Max.X), float64(area.Max.Y)
	scale := cmp.Or(max((high.X-low.X)/(width-80), (high.Y-low.Y)/(height-70)), 0.01)
	p.X.Min, p.Y.Min = (low.X+high.X-scale*width)/2, (low.Y+high.Y-scale*height)/2
	p.X.Max, p.Y.Max = p.X.Min+scale*width, p.Y.Min+scale*height
}

func (l layout) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	at := func(node int) vg.Point { return vg.Point{X: x(l.points[node].X), Y: y(l.points[node].Y)} }
	nodes := l.experiment.Nodes
	for _, w := range l.experiment.Wires {
		c.StrokeLines(draw.LineStyle{Color: wireColour, Width: 7}, []vg.Point{at(w.Between[0]), at(w.Between[1])})
	}
	for _, f := range l.experiment.Flows {
		for _, hop := range f.Hops() {
			arrow(c, at(hop.From), at(hop.To), draw.LineStyle{Color: ink, Width: 1})
		}
	}
	for class, q := range qualities {
		for _, k := range l.links {
			if k.delivery >= q.least && (class == len(qualities)-1 || k.delivery < qualities[class+1].least) {
				arrow(c, at(k.from), at(k.to), draw.LineStyle{Color: q.colour, Width: q.width})
			}
		}
	}
	var taken []vg.Rectangle
	for i, node := range nodes {
		c.DrawGlyph(draw.GlyphStyle{Color: ink, Radius: 4.5, Shape: l.glyph(i)}, at(i))
		if len(nodes) <= labelled {
			taken = l.label(c, at(i), node.Name, taken)
		}
	}
}

func (l layout) glyph(node int) draw.GlyphDrawer {
	switch flows := l.experiment.Flows; {
	case slices.ContainsFunc(flows, func(f spec.Flow) bool { return f.StartsAt(node) }):
		return draw.BoxGlyph{}
	case slices.ContainsFunc(flows, func(f spec.Flow) bool { return f.ReceiverAt(node) >= 0 }):
		return draw.CircleGlyph{}
	}
	return draw.RingGlyph{}
}

// label writes on the side away from the middle, where the fewest links run. It
// leaves out a name that would cover another.
func (l layout) label(c draw.Canvas, at vg.Point, name string, taken []vg.Rectangle) []vg.Rectangle {
	style := text.Style{Color: ink, Font: sans, XAlign: text.XCenter, Handler: plot.DefaultTextHandler}
	style.Font.Size = 10
	if at.Y += 8; at.Y < c.Center().Y {
		at.Y, style.YAlign = at.Y-16, text.YTop
	}
	caption := strings.TrimSuffix(name+" · "+l.captions[name], " · ")
	box := style.Rectangle(caption).Add(at)
	if slices.ContainsFunc(taken, func(t vg.Rectangle) bool {
		return t.Min.X < box.Max.X && box.Min.X < t.Max.X && t.Min.Y < box.Max.Y && box.Min.Y < t.Max.Y
	}) {
		return taken
	}
	c.FillPolygon(color.NRGBA{0xff, 0xff, 0xff, 0xd8}, []vg.Point{box.Min, {X: box.Max.X, Y: box.Min.Y}, box.Max, {X: box.Min.X, Y: box.Max.Y}})
	c.FillText(style, at, caption)
	return append(taken, box)
}

// arrow keeps to the right, so that a link's two directions both show.
func arrow(c draw.Canvas, from, to vg.Point, style draw.LineStyle) {
	length := vg.Length(math.Hypot(float64(to.X-from.X), float64(to.Y-from.Y)))
	if length < 24 {
		c.StrokeLines(style, []vg.Point{from, to})
		return
	}
	along := to.Sub(from).Scale(1 / length)
	right := vg.Point{X: along.Y, Y: -along.X}
	tail, tip := from.Add(along.Scale(8)).Add(right.Scale(2)), to.Sub(along.Scale(8)).Add(right.Scale(2))
	base := tip.Sub(along.Scale(7))
	c.StrokeLines(style, []vg.Point{tail, base})
	c.FillPolygon(style.Color, []vg.Point{tip, base.Add(right.Scale(2.6)), base.Sub(right.Scale(2.6))})
}
