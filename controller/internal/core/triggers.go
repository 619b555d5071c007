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
	nodes  []string
	series map[[3]string]*watched
	spent  bool
}

type watched struct {
	beyond bool
	since  time.Duration
	recent []results.Row
}

func newWatchers(e *spec.Experiment) (watchers []*watcher) {
	for i, t := range e.Triggers {
		w := &watcher{Trigger: &e.Triggers[i], series: map[[3]string]*watched{}}
		for _, node := range t.Watched {
			w.nodes = append(w.nodes, e.Nodes[node].Name)
		}
		watchers = append(watchers, w)
	}
	return watchers
}

func (w *watcher) isBeyond(value float64) bool {
	return w.Above && value > w.Threshold || !w.Above && value < w.Threshold
}

// crossed takes a row. A rate or a count starts from 0, and so cannot fall before it has risen.
func (w *watcher) crossed(row results.Row) bool {
	if w.spent || string(row.Metric) != w.Metric || w.Flow != "" && row.Flow != w.Flow || w.Peer != "" && row.Peer != w.Peer ||
		w.nodes != nil && !slices.Contains(w.nodes, row.Node) {
		return false
	}
	key := [3]string{row.Node, row.Flow, row.Peer}
	s := w.series[key]
	if s == nil {
		s = &watched{beyond: !w.Above && w.Threshold > 0, since: row.Time}
		w.series[key] = s
	}
	s.recent = append(slices.DeleteFunc(s.recent, func(old results.Row) bool { return old.Time <= row.Time-w.Over }), row)
	if row.Time-s.since < w.Over {
		return false
	}
	sum := 0.0
	for _, recent := range s.recent {
		sum += recent.Value
	}
	was, now := s.beyond, w.isBeyond(sum/float64(len(s.recent)))
	// One that is beyond too early counts as crossing once its time has come.
	if s.beyond = now && (was || row.Time >= w.At); !s.beyond || was {
		return false
	}
	w.spent = !w.Again
	return true
}

func (r *Run) watch(rows []results.Row) {
	for i, w := range r.watchers {
		for _, row := range rows {
			if w.crossed(row) {
				// Later, since a report is still being taken.
				r.clock.After(0, func() { r.carryOut(w.Event, &i) })
			}
		}
	}
}
