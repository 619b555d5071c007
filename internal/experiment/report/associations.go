package report

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

// noAccessPoint is for a node that is not a station, or that never joined.
const noAccessPoint = -1

// accessPointsOf gives by node the one that it had last in its station table.
func accessPointsOf(e *spec.Experiment, measured *measurements) []int {
	names := e.NodeNames()
	accessPoints := slices.Repeat([]int{noAccessPoint}, len(names))
	lastSeen := make([]float64, len(names))
	for key, signal := range measured.series {
		if key.metric != metric.StationSignal.Name {
			continue
		}
		station, peer := slices.Index(names, key.node), slices.Index(names, key.peer)
		if station < 0 || peer < 0 || e.Nodes[station].Radio.Network.Mode != radio.Station {
			continue
		}
		seen := signal.spans[len(signal.spans)-1].to
		// Of two that were seen at once, the same one is taken whatever the order of the map.
		if seen > lastSeen[station] || seen == lastSeen[station] && peer > accessPoints[station] {
			accessPoints[station] = peer
			lastSeen[station] = seen
		}
	}
	return accessPoints
}

// throughAccessPoints splits a hop between two stations into the two that its frames take.
func (d *drawing) throughAccessPoints(hops []spec.Hop) (taken []spec.Hop) {
	for _, hop := range hops {
		via := d.accessPoints[hop.From]
		isWired := spec.WireBetween(d.experiment.Wires, hop.From, hop.To) >= 0
		if via == noAccessPoint || via != d.accessPoints[hop.To] || isWired {
			taken = append(taken, hop)
			continue
		}
		taken = append(taken, spec.Hop{From: hop.From, To: via}, spec.Hop{From: via, To: hop.To})
	}
	return taken
}

// associations pairs each station with its access point.
func (d *drawing) associations() (pairs [][2]int) {
	for station, accessPoint := range d.accessPoints {
		if accessPoint != noAccessPoint {
			pairs = append(pairs, [2]int{station, accessPoint})
		}
	}
	return pairs
}
