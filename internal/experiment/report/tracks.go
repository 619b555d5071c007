package report

import (
	"image/color"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/channel"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A track is where a node has been, in order of time. That of a node that stays has one fix.
type track []fix

type fix struct {
	time float64 // seconds
	at   channel.Point
}

func isPosition(name metric.Name) bool {
	return name == metric.PositionX.Name || name == metric.PositionY.Name || name == metric.PositionZ.Name
}

// with returns the track after one more row. The last fix is replaced until it is a resolution past the one before.
func (t track) with(row results.Row, resolution float64) track {
	now := row.Time.Seconds()
	last := len(t) - 1
	isNew := last < 0 || now > t[last].time
	if isNew && (last < 1 || t[last].time-t[last-1].time >= resolution) {
		t = append(t, fix{})
		last++
	}
	t[last].time = now
	switch row.Metric {
	case metric.PositionX.Name:
		t[last].at.X = row.Value
	case metric.PositionY.Name:
		t[last].at.Y = row.Value
	default:
		t[last].at.Z = row.Value
	}
	return t
}

// at goes in a straight line from each fix to the next.
func (t track) at(time float64) channel.Point {
	next := sort.Search(len(t), func(i int) bool { return t[i].time >= time })
	if next == 0 || next == len(t) {
		return t[min(next, len(t)-1)].at
	}
	before, after := t[next-1], t[next]
	return before.at.Towards(after.at, (time-before.time)/(after.time-before.time))
}

func (t track) moves() bool {
	return slices.ContainsFunc(t, func(f fix) bool { return f.at != t[0].at })
}

func (m *measurements) anyMoved() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(m.tracks)), track.moves)
}

// trackOf is nil for a node without a position.
func (d *drawing) trackOf(node int) track {
	given := d.experiment.Nodes[node]
	if recorded := d.measured.tracks[given.Name]; recorded != nil {
		return recorded
	}
	if given.At == nil {
		return nil
	}
	return track{{at: *given.At}}
}

// drawTrack marks the start with a ring, and the direction with an arrowhead half way along.
func drawTrack(c draw.Canvas, way []vg.Point, style draw.LineStyle) {
	const headLength, headHalfWidth = 8, 3.5 // points
	c.StrokeLines(style, way)
	c.DrawGlyph(draw.GlyphStyle{Color: style.Color, Radius: 3.5, Shape: draw.CircleGlyph{}}, way[0])
	c.DrawGlyph(draw.GlyphStyle{Color: color.White, Radius: 2, Shape: draw.CircleGlyph{}}, way[0])
	way = slices.Compact(slices.Clone(way))
	if len(way) < 2 {
		return
	}
	from, to := way[(len(way)-2)/2], way[(len(way)-2)/2+1]
	along := to.Sub(from).Scale(1 / vg.Length(math.Hypot(float64(to.X-from.X), float64(to.Y-from.Y))))
	barb := vg.Point{X: along.Y, Y: -along.X}.Scale(headHalfWidth)
	base := from.Add(to).Scale(0.5)
	c.FillPolygon(style.Color, []vg.Point{base.Add(along.Scale(headLength)), base.Add(barb), base.Sub(barb)})
}
