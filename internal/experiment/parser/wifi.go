package parser

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/radio"
)

// This file holds the rules of ordinary Wi-Fi: what goes with an access point, with 802.11n and ac, and with rate control.

// inNetwork reports whether a node is an access point or a station.
func (r *reader) inNetwork(node int) bool { return r.Nodes[node].Radio.Network.Mode.HasAccessPoint() }

// networkOf lists the other access points and stations with a node's ssid. Two access points do not reach each other.
func (r *reader) networkOf(node int) (others []int) {
	own := r.Nodes[node].Radio.Network
	for i, other := range r.Nodes {
		theirs := other.Radio.Network
		bothOffer := own.Mode == radio.AccessPoint && theirs.Mode == radio.AccessPoint
		if i != node && r.inNetwork(i) && theirs.SSID == own.SSID && !bothOffer {
			others = append(others, i)
		}
	}
	return others
}

func (r *reader) endsInNetwork(flow *spec.Flow) bool {
	receives := func(receiver spec.Receiver) bool { return r.inNetwork(receiver.Node) }
	return r.inNetwork(flow.Source) || slices.ContainsFunc(flow.Sources, r.inNetwork) ||
		slices.ContainsFunc(flow.Receivers, receives)
}

// settleNetworkFlows leaves the flows that cross an access point's network to 802.11, or refuses them.
func (r *reader) settleNetworkFlows() {
	if r.root.Err() != nil {
		return
	}
	crosses := func(hop spec.Hop) bool { return r.inNetwork(hop.From) || r.inNetwork(hop.To) }
	for i := range r.Flows {
		flow := &r.Flows[i]
		if !r.endsInNetwork(flow) && !slices.ContainsFunc(flow.Hops(), crosses) {
			continue
		}
		if !flow.Transport.OverAccessPoints {
			r.flowField(flow).Fail("transport %s needs broadcasts, or to choose its own hops and times, which "+
				"mode ap and station do not allow: use transport unicast, or radios without a mode", flow.Transport)
		}
		flow.Access = spec.Contends
		flow.Measured = false
	}
}

// flowField returns a flow's entry in the file. A flow that each_pair made has none of its own,
// and gets the whole flows section.
func (r *reader) flowField(flow *spec.Flow) *document.Field {
	flows := flowsKey.In(r.root)
	if flows.Has(flow.Name) {
		return flows.Key(flow.Name)
	}
	return flows
}

// checkWiFi refuses settings that do not go together, at the start or after an event.
func (r *reader) checkWiFi() {
	if r.root.Err() != nil {
		return
	}
	settings := make([]setting.Values, len(r.Nodes))
	for i, node := range r.Nodes {
		settings[i] = node.Radio.Settings
		r.checkNetwork(i)
		if key, problem := r.SettingsProblem(i, settings[i]); problem != "" {
			r.radioField(i, key).Fail("%s: %s", node.Name, problem)
		}
		if r.root.Err() != nil {
			return
		}
	}
	for _, event := range r.EveryEvent() {
		if event.Radio.Settings.IsZero() {
			continue
		}
		for _, node := range event.Nodes {
			settings[node] = settings[node].Then(event.Radio.Settings)
			if _, problem := r.SettingsProblem(node, settings[node]); problem != "" {
				eventsKey.In(r.root).Fail("%s, after %q: %s", r.names[node], event.Label, problem)
				return
			}
		}
	}
}

// checkNetwork sees that a station has an access point to look for. On real nodes that need not be in the file.
func (r *reader) checkNetwork(node int) {
	network := r.Nodes[node].Radio.Network
	if network.Mode == "" {
		return
	}
	mode := r.radioField(node, modeKey.Name)
	if !r.inNetwork(node) {
		if r.Medium.Model != spec.WiFi {
			r.needRealNodes(mode, "emulated radios have mode %s only with medium.model wifi", network.Mode)
		}
		return
	}
	offers := func(other int) bool { return r.Nodes[other].Radio.Network.Mode == radio.AccessPoint }
	if network.Mode == radio.Station && !slices.ContainsFunc(r.networkOf(node), offers) {
		r.needRealNodes(mode, "%s is a station of the network %q, and no node has mode ap with that ssid",
			r.names[node], network.SSID)
	}
	if r.Calibrate {
		calibrateKey.In(r.root).Fail("calibration needs broadcasts, which mode %s does not allow: "+
			"run airloop calibrate beforehand", network.Mode)
	}
}
