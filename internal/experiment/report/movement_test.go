package report

import (
	"math"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/channel"
)

// thereAndBack goes 40 m east at 1 m/s and returns, with a report every 10 ms.
func thereAndBack() (way track) {
	for at := time.Duration(0); at <= 80*time.Second; at += 10 * time.Millisecond {
		way = way.with(results.Row{Time: at, Metric: metric.PositionX.Name, Value: 40 - math.Abs(at.Seconds()-40)}, 0.5)
		way = way.with(results.Row{Time: at, Metric: metric.PositionY.Name, Value: 3}, 0.5)
	}
	return way
}

func TestATrackKeepsItsShapeWithFewFixes(t *testing.T) {
	way := thereAndBack()
	if len(way) > 170 {
		t.Errorf("it has %d fixes", len(way))
	}
	for time, x := range map[float64]float64{0: 0, 12.3: 12.3, 70: 10, 80: 0, 99: 0} {
		if got := way.at(time); got.Distance(channel.Point{X: x, Y: 3}) > 1e-6 {
			t.Errorf("at %g s it is at %v", time, got)
		}
	}
}

func TestBothWaysCountAtOneDistance(t *testing.T) {
	link := movingLink{from: track{{at: channel.Point{Y: 3}}}, to: thereAndBack()}
	// The value is the distance on the way out, and three times that on the way back.
	var spans []span
	for from := 0.0; from < 80; from += 0.25 {
		value := link.distanceAt(from + 0.125)
		if from >= 40 {
			value *= 3
		}
		spans = append(spans, span{from: from, to: from + 0.25, integral: 0.25 * value})
	}
	points := link.byDistance(spans)
	for _, point := range points {
		if math.Abs(point.Y-2*point.X) > 0.1 {
			t.Errorf("at %.2f m it gives %.2f", point.X, point.Y)
		}
	}
	if len(points) != 40 {
		t.Errorf("there are %d points", len(points))
	}
}

func TestAJumpGivesNoPointAtTheDistanceBetween(t *testing.T) {
	jump := track{{time: 1, at: channel.Point{X: 10}}, {time: 2, at: channel.Point{X: 30}}}
	link := movingLink{from: track{{}}, to: jump}
	points := link.byDistance([]span{{from: 0, to: 1}, {from: 1, to: 2}, {from: 2, to: 3}})
	if len(points) != 2 || points[0].X != 10 || points[1].X != 30 {
		t.Errorf("got %v", points)
	}
}
