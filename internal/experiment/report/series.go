package report

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"gonum.org/v1/plot/plotter"
)

// buckets is the most points in a line, so that a long run makes no larger a page.
const buckets = 500

type seriesKey struct {
	metric     metric.Name
	node, flow string
	peer       string // empty for a metric that is summed over peers
}

// A series is a metric over time. Each row holds from the one before it up to its own time.
type series struct {
	spans []span
}

// A span is the integral of a metric over a stretch of time.
type span struct{ from, to, sum float64 }

func (s span) mean() float64 { return s.sum / (s.to - s.from) }

// add takes rows in order. Those with equal times, as of several peers, are summed.
func (s *series) add(from, to, value, bucket float64) {
	if last := len(s.spans) - 1; last >= 0 && (s.spans[last].to == to || s.spans[last].to == from && from-s.spans[last].from < bucket) {
		s.spans[last].to = to
		s.spans[last].sum += value * (to - from)
	} else {
		s.spans = append(s.spans, span{from, to, value * (to - from)})
	}
}

// steps draws each span level.
func (s *series) steps() plotter.XYs {
	var points plotter.XYs
	for _, span := range s.spans {
		points = append(points, plotter.XY{X: span.from, Y: span.mean()}, plotter.XY{X: span.to, Y: span.mean()})
	}
	return points
}

// readings is steps for a setting, which is read at the end of a span. If an event
// came within the span, the change is drawn there.
func (s *series) readings(events marks) plotter.XYs {
	points := s.steps()
	for i := 2; i < len(points); i += 2 {
		from, to := points[i].X, points[i+1].X
		for _, k := range events {
			for _, at := range k.times {
				if at > from && at <= to {
					points[i-1].X, points[i].X = at, at
				}
			}
		}
	}
	return points
}

// smoothed is the mean over about the given time before each point.
func (s *series) smoothed(over float64) plotter.XYs {
	var points plotter.XYs
	first, sum, covered := 0, 0.0, 0.0
	for _, span := range s.spans {
		for sum, covered = sum+span.sum, covered+span.to-span.from; span.to-s.spans[first].to >= over; first++ {
			sum, covered = sum-s.spans[first].sum, covered-(s.spans[first].to-s.spans[first].from)
		}
		points = append(points, plotter.XY{X: span.to, Y: max(0, sum) / covered})
	}
	return points
}
