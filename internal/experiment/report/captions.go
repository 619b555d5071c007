package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var captionBackground = color.NRGBA{R: 0xff, G: 0xff, B: 0xff, A: 0xd8}

// captionSides are the directions from a node in which its caption may stand, the best first.
var captionSides = []vg.Point{
	{Y: 1}, {Y: -1}, {X: 1}, {X: -1},
	{X: 1, Y: 1}, {X: -1, Y: 1}, {X: 1, Y: -1}, {X: -1, Y: -1},
}

// A captionWriter names nodes where the fewest lines run. It leaves out a caption that would cover
// a node or an earlier caption.
type captionWriter struct {
	canvas draw.Canvas
	style  text.Style
	// distance is from the centre of a node.
	distance      vg.Length
	halfLineWidth vg.Length
	covered       []vg.Rectangle
	lines         [][]vg.Point
}

func (w *captionWriter) write(node vg.Point, caption string) {
	size := vg.Point{X: w.style.Width(caption), Y: w.style.Font.Size}
	var best vg.Rectangle
	fewest := math.MaxInt
	for _, side := range captionSides {
		box := w.boxBeside(node, side, size)
		isCovered := slices.ContainsFunc(w.covered, func(other vg.Rectangle) bool { return overlap(box, other) })
		if isCovered || !w.canvas.Contains(box.Min) || !w.canvas.Contains(box.Max) {
			continue
		}
		if crossings := w.crossings(box); crossings < fewest {
			best, fewest = box, crossings
		}
		if fewest == 0 {
			break
		}
	}
	if fewest == math.MaxInt {
		return
	}
	w.covered = append(w.covered, best)
	if fewest > 0 {
		w.canvas.FillPolygon(captionBackground, corners(best))
	}
	style := w.style
	style.YAlign = text.YCenter
	w.canvas.FillText(style, vg.Point{X: best.Min.X, Y: (best.Min.Y + best.Max.Y) / 2}, caption)
}

func (w *captionWriter) boxBeside(node, side, size vg.Point) vg.Rectangle {
	gap := side.Scale(w.distance / lengthOf(side))
	corner := node.Add(gap).Add(vg.Point{X: (side.X - 1) * size.X / 2, Y: (side.Y - 1) * size.Y / 2})
	return vg.Rectangle{Min: corner, Max: corner.Add(size)}
}

func (w *captionWriter) crossings(box vg.Rectangle) (count int) {
	margin := vg.Point{X: w.halfLineWidth, Y: w.halfLineWidth}
	box = vg.Rectangle{Min: box.Min.Sub(margin), Max: box.Max.Add(margin)}
	for _, line := range w.lines {
		for i := 1; i < len(line); i++ {
			if crosses(line[i-1], line[i], box) {
				count++
				break
			}
		}
	}
	return count
}

// crosses reports whether the straight line between two points enters a box. It does if it comes
// within the box's width and height, and has corners of the box on both its sides.
func crosses(from, to vg.Point, box vg.Rectangle) bool {
	if max(from.X, to.X) < box.Min.X || min(from.X, to.X) > box.Max.X {
		return false
	}
	if max(from.Y, to.Y) < box.Min.Y || min(from.Y, to.Y) > box.Max.Y {
		return false
	}
	along := to.Sub(from)
	across := vg.Point{X: -along.Y, Y: along.X}
	onLeft := 0
	for _, corner := range corners(box) {
		if across.Dot(corner.Sub(from)) > 0 {
			onLeft++
		}
	}
	return onLeft > 0 && onLeft < 4
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}
