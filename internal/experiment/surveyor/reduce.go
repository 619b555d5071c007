package surveyor

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/radio"
)

// Reduce makes a survey of the run's results folder, under the nodes' names on the testbed.
func (s *Surveyor) Reduce(folder string, summary *results.Summary) (*survey.Survey, error) {
	t := &tally{
		Surveyor: s,
		summary:  summary,
		reports:  map[string]reportSpan{},
		counts:   map[linkInPass]count{},
		applied:  map[linkInPass]radio.Power{},
	}
	if err := results.ReadMetrics(folder, t.add); err != nil {
		return nil, err
	}
	made := new(survey.Survey)
	for _, from := range s.Experiment.NodeNames() {
		made.Soundings = append(made.Soundings, t.soundingsFrom(from)...)
	}
	return made, nil
}

// A tally adds up the rows of a survey's run.
type tally struct {
	*Surveyor
	summary *results.Summary
	// reports holds the time that each node's latest report covers.
	reports map[string]reportSpan
	counts  map[linkInPass]count
	// applied holds the power that each sender read back.
	applied map[linkInPass]radio.Power
}

type reportSpan struct{ from, until time.Duration }

// A linkInPass without a receiver stands for the sender itself.
type linkInPass struct {
	pass     int
	from, to string
}

type count struct {
	frames float64
	// latestFrames is the part of frames that was in the latest report. It weighs that report's signal.
	latestFrames     float64
	signalSum        float64
	framesWithSignal float64
}

func (t *tally) passAt(at time.Duration) int { return min(int(at/t.passLength), t.lastPass()) }

func (t *tally) add(row results.Row) {
	span := t.reports[row.Node]
	if row.Time > span.until {
		span = reportSpan{from: span.until, until: row.Time}
		t.reports[row.Node] = span
	}
	link := linkInPass{pass: t.passAt(span.from), from: row.Peer, to: row.Node}
	if row.Peer == "" {
		link = linkInPass{pass: link.pass, from: row.Node}
	}
	c := t.counts[link]
	switch row.Metric {
	case metric.Sent.Name, metric.Received.Name:
		c.latestFrames = row.Value * (row.Time - span.from).Seconds()
		c.frames += c.latestFrames
	case metric.Signal.Name:
		c.signalSum += row.Value * c.latestFrames
		c.framesWithSignal += c.latestFrames
	case setting.Power.Record.Name:
		if settled := row.Time%t.passLength > settling/2; settled {
			t.applied[linkInPass{pass: t.passAt(row.Time), from: row.Node}] = radio.Power(row.Value)
		}
	}
	t.counts[link] = c
}

// soundingsFrom leaves out the receivers that never heard the sender. It keeps
// one such row if it would otherwise not have named the sender yet.
func (t *tally) soundingsFrom(from string) []survey.Sounding {
	heard := func(s survey.Sounding) bool { return *s.Delivery > 0 || s.Signal != nil }
	var all []survey.Sounding
	for _, to := range t.Experiment.NodeNames() {
		if to == from {
			continue
		}
		link := t.linkSoundings(from, to)
		switch {
		case slices.ContainsFunc(link, heard):
			all = append(all, link...)
		case len(link) > 0 && len(all) == 0:
			all = append(all, link[len(link)-1])
		}
	}
	return all
}

// linkSoundings returns one sounding for each power at which the link was measured.
func (t *tally) linkSoundings(from, to string) []survey.Sounding {
	var link []survey.Sounding
	for pass := range t.lastPass() {
		sender := linkInPass{pass: pass, from: from}
		sent := t.counts[sender].frames
		listenedToTheEnd := t.reports[to].until > t.passStart(pass+1)-settling/2
		if sent < 1 || !listenedToTheEnd {
			continue
		}
		power, known := t.applied[sender]
		if !known {
			power = t.powers[pass]
		}
		received := t.counts[linkInPass{pass: pass, from: from, to: to}]
		link = append(link, survey.Sounding{
			From:       t.host(from),
			To:         t.host(to),
			Power:      &power,
			Delivery:   new(min(1, received.frames/sent)),
			Signal:     received.meanSignal(),
			Rate:       t.rateOf(from),
			FrameBytes: protocol.HeaderSize + t.Experiment.Flows[0].PacketSize,
		})
	}
	// A link that was too weak to be heard at its highest power may have been heard at the lowest bit rate.
	if len(link) > 0 && link[len(link)-1].Signal == nil {
		link[len(link)-1].Signal = t.counts[linkInPass{pass: t.lastPass(), from: from, to: to}].meanSignal()
	}
	return link
}

// rateOf is the bit rate at which a sender's frames came. The summary speaks of the last pass, which is at the
// lowest rate, so it tells of the others only if the radio did not obey.
func (t *tally) rateOf(sender string) radio.BitRate {
	node := t.summary.Nodes[sender]
	if node.HeardRate != 0 && node.AskedRate != 0 && node.HeardRate != node.AskedRate {
		return node.HeardRate
	}
	return t.Experiment.Nodes[t.Experiment.Flows[0].Source].Radio.BitRate()
}

func (t *tally) host(node string) string { return cmp.Or(t.summary.Nodes[node].Host, node) }

func (c count) meanSignal() *radio.Power {
	if c.framesWithSignal <= 0 {
		return nil
	}
	return new(radio.Power(c.signalSum / c.framesWithSignal))
}
