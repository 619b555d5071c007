package report

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// makeLogarithmic gives an axis such a scale, with some room around values that are above 0.
func makeLogarithmic(axis *plot.Axis, low, high float64) {
	room := max(1.2, math.Pow(high/low, 0.05))
	axis.Scale = plot.LogScale{}
	axis.Min = low / room
	axis.Max = high * room
	axis.Tick.Marker = logTicks{}
}

// logTicks are at each power of ten, and on a short axis at twice and five times those too.
type logTicks struct {
	// onlyDecades is for a small chart.
	onlyDecades bool
}

// Ticks implements [plot.Ticker].
func (t logTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	const fewDecades = 3
	decades := math.Log10(high / low)
	if decades < 1 {
		return roundTicks(5).Ticks(low, high)
	}
	factors := []float64{1}
	if decades < fewDecades && !t.onlyDecades {
		factors = []float64{1, 2, 5}
	}
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
		for _, factor := range factors {
			if value := factor * math.Pow10(exponent); low <= value && value <= high {
				ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', max(0, -exponent), 64)})
			}
		}
	}
	return ticks
}
