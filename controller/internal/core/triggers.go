package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// A watcher waits for one trigger's crossing, in any of the series that it covers.
type watcher struct {
	*spec.Trigger
	nodes  []string // nil for any
	series map[seriesKey]*watchedSeries
	spent  bool
}

type seriesKey struct{ node, flow, peer string }

type watchedSeries struct {
	beyond bool          // the threshold
	since  time.Duration // of its first row
	recent []results.Row // within the trigger's Over
}

func newWatchers(e *spec.Experiment) (watchers []*watcher) {
	for i, trigger := range e.Triggers {
		w := &watcher{Trigger: &e.Triggers[i], series: map[seriesKey]*watchedSeries{}}
		for _, node := range trigger.Watched {
			w.nodes = append(w.nodes, e.Nodes[node].Name)
		}
		watchers = append(watchers, w)
	}
	return watchers
}

func (w *watcher) covers(row results.Row) bool {
	return row.Metric == w.Metric &&
		(w.Flow == "" || row.Flow == w.Flow) &&
		(w.Peer == "" || row.Peer == w.Peer) &&
		(w.nodes == nil || slices.Contains(w.nodes, row.Node))
}

func (w *watcher) isBeyond(value float64) bool {
	if w.Above {
		return value > w.Threshold
	}
	return value < w.Threshold
}

// crossed takes a row, and reports whether the trigger fires.
func (w *watcher) crossed(row results.Row) bool {
	if w.spent || !w.covers(row) {
		return false
	}
	key := seriesKey{node: row.Node, flow: row.Flow, peer: row.Peer}
	s := w.series[key]
	if s == nil {
		// A rate or a count starts from 0, and so cannot fall before it has risen.
		s = &watchedSeries{beyond: !w.Above && w.Threshold > 0, since: row.Time}
		w.series[key] = s
	}
	s.add(row, w.Over)
	if row.Time-s.since < w.Over {
		return false
	}
	wasBeyond := s.beyond
	// One that is beyond too early counts as crossing once its time has come.
	s.beyond = w.isBeyond(s.mean()) && (wasBeyond || row.Time >= w.At)
	if wasBeyond || !s.beyond {
		return false
	}
	w.spent = !w.Again
	return true
}

func (s *watchedSeries) add(row results.Row, keep time.Duration) {
	s.recent = slices.DeleteFunc(s.recent, func(old results.Row) bool { return old.Time <= row.Time-keep })
	s.recent = append(s.recent, row)
}

func (s *watchedSeries) mean() float64 {
	sum := 0.0
	for _, row := range s.recent {
		sum += row.Value
	}
	return sum / float64(len(s.recent))
}
