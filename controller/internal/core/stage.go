package core

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// This file has what only emulated nodes do: they move, and their emulator may fall behind.

// staging is that for one member.
type staging struct {
	directions uint64 // how many it has been sent
	hasHeight  bool   // it has been off the ground, so z has rows
	// lateAtFirst is from its first report. What came before that is the start of the run.
	lateAtFirst *time.Duration
}

func (m *member) emulated() bool { return m.presence != nil && m.presence.World != "" }

// moves reports whether the node's position is recorded with each of its reports.
func (m *member) moves() bool { return m.run.movers[m.index] && m.emulated() }

// directionsFor is nil unless the event moves the node.
func (m *member) directionsFor(event spec.Event) json.RawMessage {
	if event.Move == nil && event.Travel == nil {
		return nil
	}
	if !m.emulated() {
		m.run.warn(notMoved.Of("%s is a real node, and was not moved", m.Name))
		return nil
	}
	m.staging.directions++
	directions := protocol.Directions{Travel: event.Travel, Number: m.staging.directions}
	if event.Move != nil {
		directions.Point = *event.Move
		m.seen.at = event.Move
	}
	text, _ := json.Marshal(directions) // The file's numbers are finite.
	return text
}

// stageOf has nil for its Collisions, unless the report comes from an emulator that counts them.
func stageOf(news transport.Report) protocol.StageCounts {
	if news.Stage == nil {
		return protocol.StageCounts{}
	}
	counts := protocol.StageCounts{Collisions: map[int]int64{}}
	if err := json.Unmarshal(news.Stage, &counts); err != nil {
		news.Malformed(err)
		return protocol.StageCounts{}
	}
	if counts.NoCollisions {
		counts.Collisions = nil
	}
	return counts
}

func (m *member) addStageRows(news transport.Report, stage protocol.StageCounts) {
	m.noteLag(stage)
	if stage.At != nil {
		m.seen.at = stage.At
	}
	if m.moves() {
		m.addPositionRows(news.Elapsed)
	}
	if news.RoundCounts == nil || !slices.Contains(m.run.movers, true) {
		return
	}
	for sender, strength := range news.RoundCounts.Signal.All() {
		if at, known := m.run.index[sender]; known && (m.moves() || m.run.nodes[at].moves()) {
			news.Add(metric.HeardSignal, "", sender, float64(strength))
		}
	}
}

func (m *member) addPositionRows(at time.Duration) {
	if !m.emulated() || m.seen.at == nil {
		return
	}
	place := *m.seen.at
	m.addRow(at, metric.PositionX.Name, "", "", results.Rounded(place.X))
	m.addRow(at, metric.PositionY.Name, "", "", results.Rounded(place.Y))
	m.staging.hasHeight = m.staging.hasHeight || place.Z != 0
	if m.staging.hasHeight {
		m.addRow(at, metric.PositionZ.Name, "", "", results.Rounded(place.Z))
	}
}

func (m *member) noteLag(stage protocol.StageCounts) {
	if m.staging.lateAtFirst == nil {
		m.staging.lateAtFirst = &stage.Late
	}
	lag := &m.run.lag
	lag.Skipped = max(lag.Skipped, stage.Skipped)
	lag.Late = max(lag.Late, stage.Late-*m.staging.lateAtFirst)
}

// reviewLag passes over a hiccup, which any machine has.
func (r *Run) reviewLag() {
	const (
		shortest   = 100 * time.Millisecond
		leastShare = 0.01 // of the run
	)
	skipped := r.lag.Skipped.Round(time.Millisecond)
	late := r.lag.Late.Round(time.Millisecond)
	r.Summary.Skipped = skipped.Seconds()
	r.Summary.Late = late.Seconds()
	remedy := "use --virtual for exact ones"
	if r.Experiment.Apps != nil {
		remedy = "stop other work on the machine, or use fewer nodes or a lower bit rate"
	}
	switch {
	case skipped > 0:
		r.warn(fellBehind.Of("the emulator fell behind its radios, which lost %v, so the figures are wrong: %s", skipped, remedy))
	case late >= shortest && late.Seconds() >= leastShare*r.Summary.Elapsed:
		r.warn(fellBehind.Of("for %v the emulator was over %v behind real time, so programs saw delays that the air did not have: %s",
			late, loop.Noticeable, remedy))
	}
}
