package report

import (
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/airloop/airloop/internal/experiment/metric"
)

// maxPoints is about the most in a line, so that a long run makes no larger a page.
const maxPoints = 500

type seriesKey struct {
	metric metric.Name
	node   string
	flow   string
	// peer is empty for a metric that is summed over a node's peers.
	peer string
}

// A series is a metric from a node's reports. Each row holds from the report before up to its own time.
type series struct {
	spans []span
}

// A span is the integral of a metric over a stretch of time, in seconds.
type span struct {
	from, to float64
	integral float64
}

func (s span) length() float64 { return s.to - s.from }

func (s span) mean() float64 { return s.integral / s.length() }

// add takes rows in order of time. Those of one report, such as for several peers, are summed.
// Later ones are merged into the last span until that is as long as the resolution.
func (s *series) add(from, to, value, resolution float64) {
	integral := value * (to - from)
	if len(s.spans) > 0 {
		last := &s.spans[len(s.spans)-1]
		sameReport := last.to == to
		hasRoom := last.to == from && last.length() < resolution
		if sameReport || hasRoom {
			last.to = to
			last.integral += integral
			return
		}
	}
	s.spans = append(s.spans, span{from: from, to: to, integral: integral})
}

// steps draws each span level, with a point at each of its ends.
func (s *series) steps() plotter.XYs {
	var points plotter.XYs
	for _, span := range s.spans {
		points = append(points, plotter.XY{X: span.from, Y: span.mean()}, plotter.XY{X: span.to, Y: span.mean()})
	}
	return points
}

// readings is steps for a setting, which is read at the end of a span. If an event
// came within the span, the change is drawn at that event.
func (s *series) readings(events eventKinds) plotter.XYs {
	points := s.steps()
	for i := 1; i < len(s.spans); i++ {
		if at, happened := events.within(s.spans[i].from, s.spans[i].to); happened {
			points[2*i-1].X = at // the end of the span before
			points[2*i].X = at
		}
	}
	return points
}

// smoothed is averaged for a rate, which rounding could leave a little below 0.
func (s *series) smoothed(over float64) plotter.XYs {
	points := s.averaged(over)
	for i := range points {
		points[i].Y = max(0, points[i].Y)
	}
	return points
}

// averaged has a point at the end of each span, with the mean over about so many seconds before it.
func (s *series) averaged(over float64) plotter.XYs {
	var points plotter.XYs
	var integral, covered float64
	oldest := 0
	for _, span := range s.spans {
		integral += span.integral
		covered += span.length()
		for span.to-s.spans[oldest].to >= over {
			integral -= s.spans[oldest].integral
			covered -= s.spans[oldest].length()
			oldest++
		}
		points = append(points, plotter.XY{X: span.to, Y: integral / covered})
	}
	return points
}

// samples are values that come at their own times and not with a node's reports, such as an app's.
type samples struct {
	points plotter.XYs
	// merged counts the values of which the last point is the mean.
	merged int
}

// add takes values in order of time, and merges those that are closer than the resolution.
func (s *samples) add(at, value, resolution float64) {
	if len(s.points) > 0 {
		last := &s.points[len(s.points)-1]
		if at-last.X < resolution {
			s.merged++
			last.Y += (value - last.Y) / float64(s.merged)
			return
		}
	}
	s.points = append(s.points, plotter.XY{X: at, Y: value})
	s.merged = 1
}

// scaled returns a copy of the points with their values multiplied.
func scaled(points plotter.XYs, factor float64) plotter.XYs {
	points = slices.Clone(points)
	for i := range points {
		points[i].Y *= factor
	}
	return points
}
