package report

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// textSizes is a [text.Handler] that measures each text once. A plot asks for the size of each
// label many times, which is otherwise a third of the cost of drawing it.
type textSizes struct {
	text.Handler
	known map[textInFont]textBox
}

type textInFont struct {
	text string
	font font.Font
}

type textBox struct{ width, height, depth vg.Length }

func newTextSizes() *textSizes {
	return &textSizes{Handler: plot.DefaultTextHandler, known: map[textInFont]textBox{}}
}

// Box implements [text.Handler].
func (s *textSizes) Box(line string, in font.Font) (width, height, depth vg.Length) {
	key := textInFont{text: line, font: in}
	box, found := s.known[key]
	if !found {
		box.width, box.height, box.depth = s.Handler.Box(line, in)
		s.known[key] = box
	}
	return box.width, box.height, box.depth
}
