package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func lengthOf(vector vg.Point) vg.Length {
	return vg.Length(math.Hypot(float64(vector.X), float64(vector.Y)))
}

// drawArrow follows a way from one node to another, and keeps to the right, so that a link's two directions both show.
func drawArrow(c draw.Canvas, way []vg.Point, nodeRadius vg.Length, style draw.LineStyle) {
	clearance := 1.7 * nodeRadius
	headLength := 1.5 * nodeRadius
	from, to := way[0], way[len(way)-1]
	length := lengthOf(to.Sub(from))
	if length < 2*clearance+headLength {
		c.StrokeLines(style, way) // It has no room for a head.
		return
	}
	along := to.Sub(from).Scale(1 / length)
	offset := vg.Point{X: along.Y, Y: -along.X}.Scale(0.4 * nodeRadius)

	isNearAnEnd := func(point vg.Point) bool {
		return min(lengthOf(point.Sub(from)), lengthOf(point.Sub(to))) < clearance+headLength
	}
	bends := slices.DeleteFunc(slices.Clone(way), isNearAnEnd)
	whole := slices.Concat([]vg.Point{from}, bends, []vg.Point{to})
	leaving := direction(from, whole[1])
	arriving := direction(whole[len(whole)-2], to)
	tip := to.Sub(arriving.Scale(clearance))
	base := tip.Sub(arriving.Scale(headLength))
	barb := vg.Point{X: arriving.Y, Y: -arriving.X}.Scale(0.38 * headLength)

	shaft := slices.Concat([]vg.Point{from.Add(leaving.Scale(clearance))}, bends, []vg.Point{base})
	c.StrokeLines(style, moved(shaft, offset))
	c.FillPolygon(style.Color, moved([]vg.Point{tip, base.Add(barb), base.Sub(barb)}, offset))
}

func direction(from, to vg.Point) vg.Point { return to.Sub(from).Scale(1 / lengthOf(to.Sub(from))) }

func moved(points []vg.Point, by vg.Point) []vg.Point {
	for i := range points {
		points[i] = points[i].Add(by)
	}
	return points
}

// bow is a curve to the left of the straight line, which passes beside any node on that.
func bow(from, to vg.Point) (points []vg.Point) {
	const (
		pieces = 24
		height = 0.12 // of its length
	)
	along := to.Sub(from)
	aside := vg.Point{X: -along.Y, Y: along.X}
	for i := range pieces + 1 {
		part := vg.Length(i) / pieces
		points = append(points, from.Add(along.Scale(part)).Add(aside.Scale(4*height*part*(1-part))))
	}
	return points
}

// passesThrough reports whether a straight line comes within a distance of a point between its ends.
func passesThrough(from, to, point vg.Point, distance vg.Length) bool {
	along := to.Sub(from)
	part := point.Sub(from).Dot(along) / along.Dot(along)
	if !(part > 0 && part < 1) {
		return false
	}
	return lengthOf(from.Add(along.Scale(part)).Sub(point)) < distance
}
