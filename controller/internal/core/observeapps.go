package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/host/apps"
)

const (
	// usualAppInterval is that of iperf and ping, and stands in until an app has given two figures.
	usualAppInterval = time.Second
	// A figure is no longer shown once the next is staleAfter intervals overdue.
	staleAfter = 3
)

// latestFigures are an app's, one of each kind for each peer.
type latestFigures []latestFigure

type latestFigure struct {
	apps.Figure
	peer  string // a node's name, or empty
	since time.Duration
}

func (l *latestFigures) take(figure apps.Figure, peer string) {
	next := latestFigure{Figure: figure, peer: peer, since: max(0, figure.At-usualAppInterval)}
	for i, before := range *l {
		if before.Kind != figure.Kind || before.Peer != figure.Peer {
			continue
		}
		if !before.stale(figure.At) {
			next.since = before.At
		}
		(*l)[i] = next
		return
	}
	*l = append(*l, next)
}

func (f latestFigure) stale(now time.Duration) bool {
	return now-f.At > staleAfter*max(f.At-f.since, usualAppInterval)
}

// outdates reports whether a loss is of an earlier interval than the throughput. A receiver
// that gets nothing cannot tell what was sent, and so gives a throughput of 0 and no loss.
func (l latestFigures) outdates(f latestFigure) bool {
	return f.Kind == apps.Loss && slices.ContainsFunc(l, func(other latestFigure) bool {
		return other.Kind == apps.Throughput && other.Peer == f.Peer && other.At > f.At
	})
}

// appTraffic has an entry for each direction between a running app and one of its peers.
func (r *Run) appTraffic() (traffic []allocator.Traffic) {
	// A sender's figure may serve where its receiver gives none, unless it says only what was sent.
	var standIns []int
	for _, m := range r.nodes {
		for _, app := range m.apps.apps {
			if app.reader == nil {
				continue
			}
			for _, entry := range m.trafficOf(app) {
				if entry.Echo && !apps.SendsBlindly(app.Command) {
					standIns = append(standIns, len(traffic))
				}
				traffic = append(traffic, entry)
			}
		}
	}
	for _, i := range standIns {
		sent := traffic[i]
		traffic[i].Echo = sent.Throughput != nil && slices.ContainsFunc(traffic, func(t allocator.Traffic) bool {
			return !t.Echo && t.Throughput != nil && mayBeSame(t.From, sent.From) && mayBeSame(t.To, sent.To)
		})
	}
	return traffic
}

func mayBeSame(a, b int) bool { return a == b || a == allocator.Unknown || b == allocator.Unknown }

func (m *member) trafficOf(app *memberApp) (traffic []allocator.Traffic) {
	for _, figure := range app.latest {
		if figure.stale(m.run.elapsed()) || app.latest.outdates(figure) {
			continue
		}
		peer := slices.IndexFunc(m.run.nodes, func(other *member) bool { return other.Name == figure.peer })
		entry := allocator.Traffic{Name: app.Name, App: true, From: peer, To: m.index, Since: figure.since}
		if m.sends(app, peer, figure.Kind) {
			entry.From, entry.To = entry.To, entry.From
			entry.Echo = true
		}
		at := slices.IndexFunc(traffic, func(t allocator.Traffic) bool { return t.From == entry.From && t.To == entry.To })
		if at < 0 {
			at = len(traffic)
			traffic = append(traffic, entry)
		}
		addFigure(&traffic[at], figure)
	}
	return traffic
}

// sends reports whether an app's figure is of what it sent to a peer.
func (m *member) sends(app *memberApp, peer int, kind apps.Kind) bool {
	role := apps.RoleOf(app.Command)
	switch {
	case kind == apps.ReverseThroughput:
		return role == apps.Server
	case role != apps.Server || peer == allocator.Unknown:
		return role == apps.SendingClient
	}
	receives := func(client *memberApp) bool {
		return client.reader != nil && apps.RoleOf(client.Command) == apps.ReceivingClient
	}
	return slices.ContainsFunc(m.run.nodes[peer].apps.apps, receives)
}

func addFigure(t *allocator.Traffic, figure latestFigure) {
	switch figure.Kind {
	case apps.Throughput, apps.ReverseThroughput:
		// Peers that are not in the run share one entry.
		sum := figure.Value
		if t.Throughput != nil {
			sum += *t.Throughput
		}
		t.Throughput = &sum
		t.Since = figure.since
	case apps.Loss:
		t.Loss = &figure.Value
	case apps.RoundTrip:
		t.Delay = new(time.Duration(min(figure.Value, time.Hour.Seconds()) * float64(time.Second)))
	}
}
