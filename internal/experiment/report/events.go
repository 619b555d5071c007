package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/results"
)

// maxMarkedEvents is the most that leave a chart readable.
const maxMarkedEvents = 100

// An eventKind is all the events with one name.
type eventKind struct {
	Name string
	// times are in seconds.
	times []float64
}

// eventKinds are numbered from 1 in the page's list. Charts mark each event with its kind's number.
type eventKinds []eventKind

func groupEvents(events []results.Event) eventKinds {
	var kinds eventKinds
	for _, event := range events {
		i := slices.IndexFunc(kinds, func(kind eventKind) bool { return kind.Name == event.Name })
		if i < 0 {
			i = len(kinds)
			kinds = append(kinds, eventKind{Name: event.Name})
		}
		kinds[i].times = append(kinds[i].times, event.Time)
	}
	return kinds
}

// When lists the first few times.
func (k eventKind) When() string {
	const maxListed = 6
	var times []string
	for _, at := range firstOf(k.times, maxListed) {
		times = append(times, strconv.FormatFloat(at, 'f', -1, 64))
	}
	when := strings.Join(times, ", ") + " s"
	if len(k.times) > maxListed {
		when += fmt.Sprintf(", and %d more times", len(k.times)-maxListed)
	}
	return when
}

// within returns the time of an event that came after one time and no later than another.
func (kinds eventKinds) within(after, until float64) (at float64, happened bool) {
	for _, kind := range slices.Backward(kinds) {
		for _, at := range slices.Backward(kind.times) {
			if at > after && at <= until {
				return at, true
			}
		}
	}
	return 0, false
}

// Plot implements [plot.Plotter] with a dotted line for each event. It leaves out a number
// that would run into another.
func (kinds eventKinds) Plot(c draw.Canvas, p *plot.Plot) {
	const numberWidth, numberOffset = 11, 2 // points
	dotted := draw.LineStyle{Color: muted, Width: 0.7, Dashes: []vg.Length{1.5, 2}}
	style := textStyle(9)
	style.YAlign = text.YTop
	toX, _ := p.Transforms(&c)
	var numbered []vg.Length
	for i, kind := range kinds {
		for _, at := range kind.times {
			x := toX(at)
			c.StrokeLine2(dotted, x, c.Min.Y, x, c.Max.Y)
			tooNear := func(other vg.Length) bool { return math.Abs(float64(other-x)) < numberWidth }
			if !slices.ContainsFunc(numbered, tooNear) {
				numbered = append(numbered, x)
				c.FillText(style, vg.Point{X: min(x+numberOffset, c.Max.X), Y: c.Max.Y}, strconv.Itoa(i+1))
			}
		}
	}
}
