package core

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// A peerChange is what a station table counted for one peer between two readings.
// A count that the driver does not keep is nil, and such an airtime is 0.
type peerChange struct {
	node     int
	span     time.Duration
	frames   *int64
	retries  *int64
	failures *int64
	airtime  time.Duration
	rate     radio.BitRate // as of the later reading
}

// followMembership notes which network the node is in, and warns if it has left one.
func (m *member) followMembership(news transport.Report) {
	// As a run stops, an access point may go before its stations have made their last report.
	isExpected := m.down() || m.run.phase >= stopping
	if why := news.Membership.NotJoined; why != "" && m.notJoined() == "" && !isExpected {
		m.run.warn(outOfNetwork.At(m.Name, "out of the network at %.1f s: %s", news.Elapsed.Seconds(), why))
	}
	accessPoint := m.accessPoint()
	m.radio.membership = news.Membership
	if m.accessPoint() != accessPoint {
		m.run.warnOfSplitFlows()
	}
}

// addStationRows makes the rows of each peer in the node's station table that is in the run.
func (m *member) addStationRows(news transport.Report) {
	m.ledger.peerChanges = m.ledger.peerChanges[:0]
	if news.Membership == nil {
		return
	}
	m.followMembership(news)
	for _, peer := range news.Membership.Peers {
		other := m.run.withAddress(peer.Address)
		if other == nil {
			continue
		}
		add := func(of metric.Metric, value float64) { news.Add(of, "", other.agent, value) }
		if peer.Signal != nil {
			add(metric.StationSignal, float64(*peer.Signal))
		}
		if peer.Rate > 0 {
			add(metric.StationRate, float64(peer.Rate))
		}
		if peer.Connected > 0 {
			add(metric.StationConnected, results.Rounded(peer.Connected.Seconds()))
		}

		change, known := m.changeAt(peer, news)
		if !known {
			continue
		}
		change.node = other.index
		m.ledger.peerChanges = append(m.ledger.peerChanges, change)
		addRate := func(of metric.Metric, count *int64) {
			if count != nil && !news.Sliver {
				add(of, results.Rounded(float64(*count)/change.span.Seconds()))
			}
		}
		addRate(metric.StationRetries, change.retries)
		addRate(metric.StationFailures, change.failures)
		addRate(metric.StationFrames, change.frames)
		if peer.Airtime > 0 && !news.Sliver {
			add(metric.StationAirtime, results.Rounded(change.airtime.Seconds()/change.span.Seconds()))
		}
	}
}

// changeAt sets a peer's entry against that of the report before, if the table has been read again since.
func (m *member) changeAt(peer radio.Peer, news transport.Report) (_ peerChange, known bool) {
	before, goesOn := m.peerBefore(peer)
	span := news.MembershipAt - m.ledger.last.MembershipAt
	if !goesOn || span <= 0 {
		return peerChange{}, false
	}
	return peerChange{
		span:     span,
		rate:     peer.Rate,
		frames:   countedSince(peer.Frames, before.Frames),
		retries:  countedSince(peer.Retries, before.Retries),
		failures: countedSince(peer.Failures, before.Failures),
		airtime:  max(0, peer.Airtime-before.Airtime),
	}, true
}

// countedSince is nil if either total is unknown, or the counter has wrapped.
func countedSince(now, before *int64) *int64 {
	if now == nil || before == nil || *now < *before {
		return nil
	}
	return new(*now - *before)
}

// peerBefore returns a peer's entry in the report before, unless it has connected anew since.
func (m *member) peerBefore(now radio.Peer) (_ radio.Peer, goesOn bool) {
	if earlier := m.ledger.last.Membership; earlier != nil {
		for _, before := range earlier.Peers {
			if before.Address == now.Address {
				return before, before.Connected <= now.Connected
			}
		}
	}
	return radio.Peer{}, false
}
