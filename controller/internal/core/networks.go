package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/radio"
)

const (
	// associateTimeout leaves a real station time for a few scans of all channels.
	associateTimeout = 30 * time.Second
	askAgainAfter    = 250 * time.Millisecond
)

var (
	outOfNetwork  = warning.Kind{Name: "out-of-network", Weight: warning.Caution}
	splitNetworks = warning.Kind{Name: "split-networks", Weight: warning.Grave}
)

// inNetwork reports whether the node is an access point or a station.
func (m *member) inNetwork() bool { return m.Radio.Network.Mode.HasAccessPoint() }

// networkLack says why a radio that has the node's mode cannot take it all the same.
func (m *member) networkLack() string {
	switch m.Radio.Network.Mode {
	case radio.AccessPoint:
		return m.radio.can.NoAccessPoint
	case radio.Station:
		return m.radio.can.NoStation
	}
	return ""
}

// notJoined says why the node is not in its network, or is empty.
func (m *member) notJoined() string {
	if m.absent || !m.inNetwork() || m.radio.membership == nil {
		return ""
	}
	return m.radio.membership.NotJoined
}

// awaitNetworks goes on when every access point is up, and every station has joined one.
func (r *Run) awaitNetworks(then func()) {
	isOut := func(m *member) bool { return m.notJoined() != "" }
	if !slices.ContainsFunc(r.nodes, isOut) {
		r.warnOfSplitFlows()
		then()
		return
	}
	if r.clock.Now()-r.joinedAt >= associateTimeout {
		r.giveUpOnNetworks(then)
		return
	}
	r.clock.After(askAgainAfter, func() {
		if r.phase != measuring {
			return
		}
		for _, m := range r.nodes {
			if isOut(m) {
				m.change(protocol.Change{}) // Each answer tells the membership.
			}
		}
		r.whenAnswered(func() { r.awaitNetworks(then) })
	})
}

// giveUpOnNetworks goes on only if all that are out are optional.
func (r *Run) giveUpOnNetworks(then func()) {
	var reasons []error
	for _, m := range r.nodes {
		why := m.notJoined()
		switch {
		case why == "":
		case m.Optional:
			r.warn(outOfNetwork.At(m.Name, "the run starts without it in its network: %s", why))
		default:
			reasons = append(reasons, fmt.Errorf("%s is not in its network after %v: %s", m.Name, associateTimeout, why))
		}
	}
	if reasons != nil {
		r.fail(firstFew(reasons))
		return
	}
	then()
}

// accessPoint is the address of the node's own, or of the node itself. It is zero if that is not known.
func (m *member) accessPoint() radio.Address {
	if m.Radio.Network.Mode == radio.AccessPoint {
		return m.radio.can.Address
	}
	if state := m.radio.membership; m.inNetwork() && state != nil && len(state.Peers) == 1 {
		return state.Peers[0].Address
	}
	return radio.Address{}
}

// warnOfSplitFlows names the hops whose ends have different access points, which nothing joins.
func (r *Run) warnOfSplitFlows() {
	for _, flow := range r.Experiment.Flows {
		for _, hop := range flow.Hops() {
			from, to := r.nodes[hop.From], r.nodes[hop.To]
			ends := []radio.Address{from.accessPoint(), to.accessPoint()}
			byAir := spec.WireBetween(r.Experiment.Wires, hop.From, hop.To) < 0
			if byAir && ends[0] != ends[1] && !slices.Contains(ends, radio.Address{}) {
				r.warn(splitNetworks.Of("flow %s: %s cannot reach %s, since they have different access points: "+
					"a flow keeps to its paths, which may take a wire between those", flow.Name, from.Name, to.Name))
			}
		}
	}
}
