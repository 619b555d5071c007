package service

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
)

const (
	passphrase = "not for showing"
	// protectedNetwork has an SSID that would be markup if it were not kept as text.
	protectedNetwork = `
duration: 1h
nodes:
  ap: {at: [0, 0], mode: ap}
  near: {at: [5, 0], power: 10dBm}
  far: {at: [0, 20]}
radio: {mode: station, ssid: <b>lab</b>, passphrase: ` + passphrase + `, channel: 11, power: 20dBm, address: "10.9.0.{index}/24"}
flows:
  across: {transport: unicast, source: near, receivers: far, rate: 100pps}`

	// detour has two relays, of which only one is within reach of both ends.
	detour = `
duration: 1h
nodes:
  west: {at: [0, 0]}
  middle: {at: [29, 0]}
  aside: {at: [0, 25]}
  east: {at: [58, 0]}
radio: {power: 20dBm, rate: 18Mbps, channel: 36}
flows:
  long: {transport: multirate, source: west, receivers: east, rate: 50pps}`
)

// emulateFile brings the nodes of an experiment online.
func (l *lab) emulateFile(text string) {
	e := must(parser.Parse("experiment", []byte(text)))
	logins := l.enroll(strings.Join(e.NodeNames(), ","))
	l.Cleanup(l.startNodes(e, logins).Close)
	for name := range logins {
		eventually(l.T, name+" online", func() bool { return l.node(name).Online })
	}
}

// run starts an experiment on emulated nodes of its own, and waits for its time 0.
func (l *lab) run(text string) api.Run {
	l.emulateFile(text)
	run := ask[api.Run](l.admin, "POST /runs", text)
	l.admin.awaits(run.ID, api.Running)
	return run
}

func (l *lab) routeIs(want string) {
	l.Helper()
	eventually(l.T, "the route "+want, func() bool {
		flows := ask[api.Flows](l.admin, "GET /flows", nil).Flows
		return len(flows) == 1 && results.DescribeHops(flows[0].Hops) == want
	})
}

func TestNetworksSayWhoHasJoinedWhom(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	viewer := l.add("viewer", api.View)
	run := l.run(protectedNetwork)

	members := map[string]api.Member{}
	eventually(t, "both directions of a station", func() bool {
		for _, member := range ask[api.Networks](viewer, "GET /networks", nil).Members {
			members[member.Node] = member
		}
		near := members["near"]
		return near.Uplink.Rate > 0 && near.Uplink.Signal != nil && near.Downlink.Signal != nil && near.Connected > 1
	})
	want := api.Member{Node: "ap", Run: run.ID, Mode: "ap", SSID: "<b>lab</b>", Protected: true, Channel: 11}
	if members["ap"] != want {
		t.Errorf("the access point is %+v", members["ap"])
	}
	near := members["near"]
	if near.AccessPoint != "ap" || members["far"].AccessPoint != "ap" {
		t.Errorf("the members are %+v", members)
	}
	// The path loses as much one way as the other, and the station sends 10 dB less.
	if difference := *near.Downlink.Signal - *near.Uplink.Signal; difference < 8 || difference > 12 {
		t.Errorf("the downlink is %v dB stronger than the uplink, want 10", difference)
	}
	l.routeIs("near > ap > far")
	for _, path := range []string{"/networks", "/flows", "/nodes"} {
		if _, text := viewer.send("GET "+path, nil); bytes.Contains(text, []byte(passphrase)) {
			t.Errorf("%s shows the passphrase", path)
		}
	}

	ask[api.Run](l.admin, "POST /runs/"+run.ID+"/stop", nil)
	l.admin.awaits(run.ID, "interrupted")
	viewer.expects(200, `{"members":[]}`, "GET /networks", nil)
	viewer.expects(200, `{"flows":[]}`, "GET /flows", nil)
}

func TestFlowsHaveTheRouteThatWasFound(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	l.run(detour)
	l.routeIs("west > middle > east")
}

func TestLinksCanBeAskedForByNode(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	l.run(strings.Replace(string(must(builtin.Text("power-control"))), "duration: 15s", "duration: 1h", 1))

	eventually(t, "links both into and out of node3", func() bool {
		links := ask[api.Links](l.admin, "GET /links?node=node3", nil).Links
		if slices.ContainsFunc(links, func(link api.Link) bool { return link.From != "node3" && link.To != "node3" }) {
			t.Fatalf("node3 has the links %+v", links)
		}
		return len(links) > 1 && links[0].To == "node3" && links[len(links)-1].From == "node3"
	})
	eventually(t, "links into two nodes", func() bool {
		var receivers []string
		for _, link := range ask[api.Links](l.admin, "GET /links?into=node[3-4]", nil).Links {
			receivers = append(receivers, link.To)
		}
		return slices.Equal(slices.Compact(receivers), []string{"node3", "node4"})
	})
	eventually(t, "node3 as a relay of the coded flow", func() bool {
		flow := ask[api.Flows](l.admin, "GET /flows", nil).Flows[0]
		return flow.Floods && flow.Hops == nil && slices.Contains(flow.Relays, "node3") && !slices.Contains(flow.Relays, "node1")
	})
	l.admin.expects(404, "unknown node", "GET /links?node=node9", nil)
	l.admin.expects(400, "give one", "GET /links?node=all", nil)
	l.admin.expects(400, "not both", "GET /links?node=node1&into=node2", nil)
}
