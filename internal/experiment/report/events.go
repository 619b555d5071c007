package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/airloop/airloop/internal/experiment/results"
)

// maxMarked is the most events that leave a plot readable.
const maxMarked = 100

// A kind of event is all those with one name. Plots mark each with its kind's number.
type kind struct {
	Name  string
	times []float64
}

func kinds(events []results.Event) (all []kind) {
	for _, event := range events {
		at := slices.IndexFunc(all, func(k kind) bool { return k.Name == event.Name })
		if at < 0 {
			at, all = len(all), append(all, kind{Name: event.Name})
		}
		all[at].times = append(all[at].times, event.Time)
	}
	return all
}

// When lists the first few times.
func (k kind) When() string {
	const listed = 6
	var times []string
	for _, at := range k.times[:min(len(k.times), listed)] {
		times = append(times, strconv.FormatFloat(at, 'f', -1, 64))
	}
	if len(k.times) > listed {
		return fmt.Sprintf("%s s, and %d more times", strings.Join(times, ", "), len(k.times)-listed)
	}
	return strings.Join(times, ", ") + " s"
}

type marks []kind

// Plot leaves out a number that would run into another.
func (m marks) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	style := text.Style{Font: sans, Color: ink, Handler: plot.DefaultTextHandler, YAlign: text.YTop}
	style.Font.Size = 9
	var labelled []vg.Length
	for i, k := range m {
		for _, at := range k.times {
			c.StrokeLine2(draw.LineStyle{Color: muted, Width: 0.7, Dashes: []vg.Length{1.5, 2}}, x(at), c.Min.Y, x(at), c.Max.Y)
			if !slices.ContainsFunc(labelled, func(other vg.Length) bool { return max(other-x(at), x(at)-other) < 11 }) {
				labelled = append(labelled, x(at))
				c.FillText(style, vg.Point{X: min(x(at)+2, c.Max.X), Y: c.Max.Y}, strconv.Itoa(i+1))
			}
		}
	}
}
