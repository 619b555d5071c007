package core

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/transport"
)

// addAirRows makes the rows of each link on which the node's radio has sent. Those of broadcasts have no peer.
func (m *member) addAirRows(news transport.Report, stage protocol.StageCounts) {
	l := &m.ledger
	before := l.last.Air
	collisionsBefore := l.collisions
	if news.Afresh {
		before = nil
		collisionsBefore = nil
	}
	l.collisions = stage.Collisions
	l.airChange = make(map[string]protocol.AirCounts, len(news.Air))
	l.airSpan = news.Elapsed - news.Since
	seconds := l.airSpan.Seconds()

	for _, agent := range slices.Sorted(maps.Keys(news.Air)) {
		change := news.Air[agent].Since(before[agent])
		if min(change.Frames, change.GivenUp, change.Attempts-change.Counted, int64(change.Airtime)) < 0 {
			continue
		}
		l.airChange[agent] = change
		if news.Sliver {
			continue
		}
		peer := agent
		to := m.run.index[agent]
		if agent == m.agent {
			peer = ""
			to = protocol.Everyone
		}
		add := func(of metric.Metric, amount float64) { news.Add(of, "", peer, results.Rounded(amount/seconds)) }
		// A driver that does not tell its retries leaves the attempts, the airtime and the retries unknown.
		if change.Counted == change.Frames && news.Air[agent].Counted > 0 {
			add(metric.Attempts, float64(change.Attempts))
			// The airtime is also unknown if the driver chooses the bit rate.
			if news.Air[agent].Airtime > 0 {
				add(metric.Airtime, change.Airtime.Seconds())
			}
			if peer != "" {
				add(metric.Retries, float64(change.Attempts-change.Counted))
			}
		}
		if peer != "" && news.Air[agent].Confirmed {
			add(metric.GivenUp, float64(change.GivenUp))
		}
		if l.collisions != nil {
			add(metric.Collisions, float64(max(0, l.collisions[to]-collisionsBefore[to])))
		}
	}
}
