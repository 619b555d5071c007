package service

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
)

func TestALeaseKeepsOthersOut(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	bob := l.add("bob", api.Operate)
	lease := ask[api.Names](alice, "POST /leases", api.LeaseRequest{Nodes: "node[1-2]", Seconds: 600}).Lease
	held := "held by alice until " + lease.Until.Format("2006-01-02")

	bob.expects(409, held, "POST /leases", api.LeaseRequest{Nodes: "node[2-3]", Seconds: 60})
	bob.expects(409, held, "POST /runs", pair("node2", "node3"))
	bob.expects(409, held, "POST /leases/release", api.NodesRequest{Nodes: "node1"})
	bob.expects(403, "administer", "POST /leases/release", api.NodesRequest{Nodes: "node1", Force: true})
	if l.node("node3").Lease != nil || len(must(os.ReadDir(l.Home.Path("runs")))) > 0 {
		t.Error("a refusal left something behind")
	}
	got := ask[api.Outcomes](bob, "POST /settings", power("node[2-3],node9", 31)).Nodes
	if leased := got["node2"]; !strings.Contains(leased.Error, held) {
		t.Errorf("a node of alice's gives %+v", leased)
	}
	if free := got["node3"]; *free.Power != 20 || !strings.Contains(free.Note, "20 dBm limit") {
		t.Errorf("a free node gives %+v", free)
	}
	if unknown := got["node9"]; !strings.Contains(unknown.Error, "unknown node") {
		t.Errorf("an unknown node gives %+v", unknown)
	}

	// The lease outlasts the controller, and the settings do not.
	ask[api.Outcomes](alice, "POST /settings", power("node1", 0))
	l.powerIs("node1", 0)
	l = l.restart()
	alice.lab = l
	bob.lab = l
	l.powerIs("node1", 20)
	alice.expects(409, "held by bob", "POST /leases", api.LeaseRequest{Nodes: "node3", Seconds: 60})
	ask[api.Names](l.admin, "POST /leases/release", api.NodesRequest{Nodes: "node1", Force: true})
	ask[api.Names](bob, "POST /leases", api.LeaseRequest{Nodes: "node1", Seconds: 60})
}

func TestRunsOnSeparateNodesGoOnSideBySide(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	bob := l.add("bob", api.Operate)
	ask[api.Outcomes](alice, "POST /settings", power("node1", 2))
	ask[api.Names](alice, "POST /leases", api.LeaseRequest{Nodes: "node1", Seconds: 60})
	hers := ask[api.Run](alice, "POST /runs", pair("node1", "node2")).ID
	his := ask[api.Run](bob, "POST /runs", pair("node3", "node4")).ID
	alice.awaits(hers, api.Running)
	bob.awaits(his, api.Running)

	bob.expects(409, "held by alice's run "+hers, "POST /runs", pair("node2", "node5"))
	bob.expects(403, "alice's", "POST /runs/"+hers+"/stop", nil)
	bob.expects(200, "held by alice's run", "POST /settings", power("node2", 1))
	ask[api.Outcomes](alice, "POST /settings", power("node2", 7))
	if n := l.node("node2"); len(n.Pinned) != 1 || *n.Power != 7 || n.Lease.Run != hers {
		t.Errorf("node2 is %+v", n)
	}
	if got := ask[api.Names](alice, "POST /settings/unpin", api.NodesRequest{Nodes: "all"}).Nodes; len(got) != 1 {
		t.Errorf("unpinned %v", got)
	}
	l.powerIs("node2", 20)
	eventually(t, "a link", func() bool { return len(ask[api.Links](bob, "GET /links", nil).Links) > 0 })
	ask[api.Run](alice, "POST /runs/"+hers+"/stop", nil)
	alice.awaits(hers, "interrupted")
	l.powerIs("node2", 20)
	runs := ask[api.Runs](bob, "GET /runs?limit=0", nil)
	if len(runs.Runs) != 1 || runs.Runs[0].State != api.Running || !runs.More || l.node("node2").Lease != nil {
		t.Errorf("the runs are %+v", runs)
	}
	bob.expects(200, "<!doctype html>", "GET /runs/"+hers+"/files/report.html", nil)
	bob.expects(404, "no such file", "GET /runs/"+hers+"/files/..%2F..%2Faccess.json", nil)
	bob.expects(404, "no such run", "GET /runs/%2E%2E%2Fruns%2F"+hers+"/metrics", nil)
}

func TestOnlyItsHolderUnpinsANode(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	bob := l.add("bob", api.Operate)
	run := ask[api.Run](alice, "POST /runs", pair("node1", "node2")).ID
	alice.awaits(run, api.Running)
	ask[api.Outcomes](alice, "POST /settings", power("node2", 7))

	const unpin = "POST /settings/unpin"
	bob.expects(409, "held by alice", unpin, api.NodesRequest{Nodes: "node2"})
	bob.expects(409, "held by alice", unpin, api.NodesRequest{Nodes: "node[2-3]"})
	if got := ask[api.Names](bob, unpin, api.NodesRequest{Nodes: "all"}).Nodes; len(got) > 0 {
		t.Errorf("bob unpinned %v", got)
	}
	if node := l.node("node2"); !slices.Equal(node.Pinned, []string{"power"}) {
		t.Fatalf("after bob's requests, node2 is %+v", node)
	}

	if got := ask[api.Names](alice, unpin, api.NodesRequest{Nodes: "node2"}).Nodes; !slices.Equal(got, []string{"node2"}) {
		t.Errorf("alice unpinned %v", got)
	}
}
