package report

import (
	"bytes"
	"encoding/base64"
	"html"
	"image"
	"image/color"
	"image/png"
	"math"
	"strconv"
	"sync"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// A pageCanvas is a [vg.Canvas] that writes the elements of an SVG inside the page. Unlike gonum's
// vgsvg it can name groups of them for report.js, and its text is a third as long.
type pageCanvas struct {
	svg    []byte
	height vg.Length
	pen    pen
	pushed []pen
	// dataArea is the part inside the axes. It is empty until a series is drawn.
	dataArea vg.Rectangle
}

// A pen is the state that Push saves.
type pen struct {
	colour color.Color
	width  vg.Length
	dashes []vg.Length
	// A point is scaled, then turned by angle, and then moved by origin.
	scale  vg.Point
	angle  float64
	origin vg.Point
}

func newPageCanvas(height vg.Length) *pageCanvas {
	return &pageCanvas{height: height, pen: pen{colour: color.Black, width: 1, scale: vg.Point{X: 1, Y: 1}}}
}

func (c *pageCanvas) SetLineWidth(width vg.Length) { c.pen.width = width }

func (c *pageCanvas) SetLineDash(dashes []vg.Length, _ vg.Length) { c.pen.dashes = dashes }

func (c *pageCanvas) SetColor(colour color.Color) {
	if colour == nil {
		colour = color.Black
	}
	c.pen.colour = colour
}

func (c *pageCanvas) Rotate(radians float64) { c.pen.angle += radians }

func (c *pageCanvas) Translate(by vg.Point) { c.pen.origin = c.pen.transform(by) }

func (c *pageCanvas) Scale(x, y float64) {
	c.pen.scale.X *= vg.Length(x)
	c.pen.scale.Y *= vg.Length(y)
}

func (c *pageCanvas) Push() { c.pushed = append(c.pushed, c.pen) }

func (c *pageCanvas) Pop() {
	last := len(c.pushed) - 1
	c.pen = c.pushed[last]
	c.pushed = c.pushed[:last]
}

func (p *pen) transform(point vg.Point) vg.Point {
	point = vg.Point{X: point.X * p.scale.X, Y: point.Y * p.scale.Y}
	if p.angle != 0 {
		sin, cos := math.Sincos(p.angle)
		point = vg.Point{
			X: point.X*vg.Length(cos) - point.Y*vg.Length(sin),
			Y: point.X*vg.Length(sin) + point.Y*vg.Length(cos),
		}
	}
	return point.Add(p.origin)
}

func (c *pageCanvas) Stroke(path vg.Path) {
	if c.pen.width <= 0 || len(path) == 0 {
		return
	}
	c.openPath(path)
	c.writeColour("stroke")
	if c.pen.width != 1 {
		c.writeLength("stroke-width", c.pen.width)
	}
	if len(c.pen.dashes) > 0 {
		c.writeLength("stroke-dasharray", c.pen.dashes...)
	}
	c.write("/>")
}

func (c *pageCanvas) Fill(path vg.Path) {
	c.openPath(path)
	c.writeColour("fill")
	c.write("/>")
}

func (c *pageCanvas) FillString(face font.Face, at vg.Point, text string) {
	at = c.onPage(at)
	c.write("<text")
	c.writeLength("x", at.X)
	c.writeLength("y", at.Y)
	c.writeLength("font-size", face.Font.Size)
	// A browser that lacks the font would otherwise run the text into its neighbours.
	c.writeLength("textLength", face.Width(text))
	c.write(` lengthAdjust="spacingAndGlyphs"`)
	c.writeColour("fill")
	if c.pen.angle != 0 {
		c.write(` transform="rotate(`)
		c.writeNumbers(vg.Length(-c.pen.angle*180/math.Pi), at.X, at.Y)
		c.write(`)"`)
	}
	c.write(">", html.EscapeString(text), "</text>")
}

// DrawImage puts the picture in the page itself, as a PNG.
func (c *pageCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	var file bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestSpeed, BufferPool: &encoderBuffers}
	if encoder.Encode(&file, picture) != nil {
		return // It has no pixels.
	}
	corner := c.onPage(vg.Point{X: area.Min.X, Y: area.Max.Y})
	c.write(`<image preserveAspectRatio="none"`)
	c.writeLength("x", corner.X)
	c.writeLength("y", corner.Y)
	c.writeLength("width", area.Size().X)
	c.writeLength("height", area.Size().Y)
	c.write(` href="data:image/png;base64,`)
	c.svg = base64.StdEncoding.AppendEncode(c.svg, file.Bytes())
	c.write(`"/>`)
}

// A bufferPool keeps the tables of PNG's compressor, which take longer to make than a heat map to compress.
type bufferPool struct{ pool sync.Pool }

var encoderBuffers bufferPool

func (p *bufferPool) Get() *png.EncoderBuffer {
	buffer, _ := p.pool.Get().(*png.EncoderBuffer)
	return buffer
}

func (p *bufferPool) Put(buffer *png.EncoderBuffer) { p.pool.Put(buffer) }

// onPage allows for SVG's vertical axis, which points down.
func (c *pageCanvas) onPage(point vg.Point) vg.Point {
	point = c.pen.transform(point)
	return vg.Point{X: point.X, Y: c.height - point.Y}
}

func (c *pageCanvas) openPath(path vg.Path) {
	c.write(`<path d="`)
	for i := range path {
		switch part := &path[i]; part.Type {
		case vg.MoveComp:
			c.writeCommand("M", part.Pos)
		case vg.LineComp:
			if !isInLevelRun(path, i) {
				c.writeCommand("L", part.Pos)
			}
		case vg.ArcComp:
			c.writeArc(part, i == 0)
		case vg.CurveComp:
			c.writeCurve(part)
		case vg.CloseComp:
			c.write("Z")
		}
	}
	c.write(`"`)
}

// isInLevelRun reports whether a point lies on a level line between its neighbours, and so adds nothing.
func isInLevelRun(path vg.Path, i int) bool {
	if i == 0 || i == len(path)-1 || path[i-1].Type > vg.LineComp || path[i+1].Type != vg.LineComp {
		return false
	}
	before, here, after := path[i-1].Pos, path[i].Pos, path[i+1].Pos
	return before.Y == here.Y && here.Y == after.Y && before.X <= here.X && here.X <= after.X
}

// writeArc draws two halves, since SVG cannot draw a whole circle as one arc.
func (c *pageCanvas) writeArc(arc *vg.PathComp, opensPath bool) {
	along := func(share float64) vg.Point {
		sin, cos := math.Sincos(arc.Start + share*arc.Angle)
		return arc.Pos.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(arc.Radius))
	}
	if opensPath {
		c.writeCommand("M", along(0))
	}
	flags := " 0 0 0 "
	if arc.Angle < 0 {
		flags = " 0 0 1 "
	}
	for _, share := range []float64{0.5, 1} {
		c.write("A")
		c.writeNumbers(arc.Radius*c.pen.scale.X, arc.Radius*c.pen.scale.Y)
		c.writeCommand(flags, along(share))
	}
}

func (c *pageCanvas) writeCurve(curve *vg.PathComp) {
	command := "C"
	if len(curve.Control) == 1 {
		command = "Q"
	}
	for _, control := range curve.Control {
		c.writeCommand(command, control)
		command = " "
	}
	c.writeCommand(" ", curve.Pos)
}

func (c *pageCanvas) writeCommand(command string, to vg.Point) {
	to = c.onPage(to)
	c.write(command)
	c.writeNumbers(to.X, to.Y)
}

func (c *pageCanvas) writeColour(attribute string) {
	colour := color.NRGBAModel.Convert(c.pen.colour).(color.NRGBA)
	c.write(" ", attribute, `="`, cssColour(colour), `"`)
	if colour.A != math.MaxUint8 {
		c.writeLength(attribute+"-opacity", vg.Length(colour.A)/math.MaxUint8)
	}
}

func (c *pageCanvas) writeLength(attribute string, values ...vg.Length) {
	c.write(" ", attribute, `="`)
	c.writeNumbers(values...)
	c.write(`"`)
}

// writeNumbers keeps two decimals. Formatting them as integers takes a fifth of the time.
func (c *pageCanvas) writeNumbers(values ...vg.Length) {
	for i, value := range values {
		if i > 0 {
			c.svg = append(c.svg, ' ')
		}
		hundredths := int64(math.Round(100 * float64(value)))
		if hundredths < 0 {
			c.svg = append(c.svg, '-')
			hundredths = -hundredths
		}
		c.svg = strconv.AppendInt(c.svg, hundredths/100, 10)
		if decimals := hundredths % 100; decimals > 0 {
			c.svg = append(c.svg, '.', '0'+byte(decimals/10), '0'+byte(decimals%10))
		}
	}
}

// write takes markup. Text that may be a user's must be escaped first.
func (c *pageCanvas) write(markup ...string) {
	for _, part := range markup {
		c.svg = append(c.svg, part...)
	}
}
