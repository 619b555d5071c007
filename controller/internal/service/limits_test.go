package service

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/host/home"
)

// waiting is an experiment that waits a day for its second node.
func waiting(present, absent string) string {
	return fmt.Sprintf("{duration: 5s, wait: 24h, nodes: '%s,%s', flows: {f: {transport: broadcast, source: %[1]s, receivers: all}}}",
		present, absent)
}

func TestARunThatWaitsTellsHowLongItMayHoldItsNodes(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	run := ask[api.Run](alice, "POST /runs", waiting("node1", "nodde2"))
	if lease := l.node("node1").Lease; !lease.Waits || time.Until(lease.Until) < 23*time.Hour {
		t.Errorf("node1 has the lease %+v", lease)
	}
	l.admin.expects(http.StatusConflict, "which is waiting for nodde2", "POST /runs", pair("node1", "node2"))

	ask[api.Run](alice, "POST /runs/"+run.ID+"/stop", nil)
	alice.awaits(run.ID, "interrupted")
	if folders := must(os.ReadDir(l.Home.Path(home.Runs))); len(folders) > 0 {
		t.Errorf("a run that never began left the folder %s", folders[0].Name())
	}
}

func TestOnePersonCanHaveOnlySoMuchWaiting(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	alice := l.add("alice", api.Operate)
	alice.expects(http.StatusConflict, "10000 nodes that the controller has never seen", "POST /runs", waiting("a", "n[1-9999]"))
	for i := range 5 {
		ask[api.Run](alice, "POST /runs", waiting(fmt.Sprint("a", i), fmt.Sprint("b", i)))
	}
	alice.expects(http.StatusConflict, "you have 5 runs that wait", "POST /runs", waiting("a", "b"))
	ask[api.Run](l.add("bob", api.Operate), "POST /runs", waiting("a", "b"))
	if folders := must(os.ReadDir(l.Home.Path(home.Runs))); len(folders) != 6 {
		t.Errorf("six runs have %d folders", len(folders))
	}
}

func TestARunEndsAtItsQuotaAndIsRemovedOnlyByItsOwner(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{Quota: 2000})
	l.emulate()
	alice := l.add("alice", api.Operate)
	run := ask[api.Run](alice, "POST /runs", pair("node1", "node3"))
	alice.awaits(run.ID, "failed")
	if s := ask[api.Run](alice, "GET /runs/"+run.ID, nil).Summary; !strings.Contains(s.Error, "its quota of 2 kB") {
		t.Errorf("the run failed with %q", s.Error)
	}
	if info := must(os.Stat(l.Home.Path(home.Runs, run.ID, "metrics.csv"))); info.Size() < 1000 || info.Size() > 2200 {
		t.Errorf("it kept %d bytes of measurements", info.Size())
	}

	l.add("bob", api.Operate).expects(http.StatusForbidden, "the run is alice's", "DELETE /runs/"+run.ID, nil)
	l.admin.expects(http.StatusNotFound, "no such run", "DELETE /runs/nothing", nil)
	if removed := ask[api.Run](alice, "DELETE /runs/"+run.ID, nil); removed.Bytes == 0 {
		t.Error("the run had no size")
	}
	alice.expects(http.StatusNotFound, "no such run", "GET /runs/"+run.ID, nil)
}

func TestNoRunStartsWithinTheDisksReserve(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{Reserve: 1 << 60})
	l.admin.expects(http.StatusInsufficientStorage, "airloop remove", "POST /runs", pair("node1", "node3"))
}

func TestRefusedRequestsDoNotPushChangesOutOfTheAudit(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	viewer := l.add("viewer", api.View)
	for range 200 {
		viewer.expects(http.StatusForbidden, "", "POST /settings", power("node1", 3))
	}
	entries := ask[api.Audit](l.admin, "GET /audit?limit=15", nil).Entries
	if entries[0].Action != "add token" || len(entries) != 11 || entries[1].Omitted != 10 {
		t.Errorf("the audit has %+v", entries)
	}
	if lines := strings.Count(string(must(os.ReadFile(l.audit.Path))), "\n"); lines != 1+mostIdleEntries {
		t.Errorf("the file has %d lines", lines)
	}
}

func TestASettingByHandDoesNotHoldItsNodesBeyondARun(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	l.emulate()
	newcomer := l.add("me", api.Operate)
	ask[api.Outcomes](l.admin, "POST /settings", power("node[1-3]", 10))
	newcomer.expects(http.StatusConflict, "admin can end that with airloop release", "POST /runs", pair("node1", "node3"))

	own := ask[api.Run](l.admin, "POST /runs", pair("node1", "node3"))
	l.admin.awaits(own.ID, api.Running)
	eventually(t, "links", func() bool { return len(ask[api.Links](l.admin, "GET /links", nil).Links) > 0 })
	ask[api.Run](l.admin, "POST /runs/"+own.ID+"/stop", nil)
	l.admin.awaits(own.ID, "interrupted")
	ask[api.Names](newcomer, "POST /leases", api.LeaseRequest{Nodes: "node1,node3", Seconds: 60})

	ask[api.Names](l.admin, "POST /agents/revoke", api.NodesRequest{Nodes: "node1"})
	for _, link := range ask[api.Links](l.admin, "GET /links", nil).Links {
		if link.From == "node1" || link.To == "node1" {
			t.Errorf("an unenrolled node still has the link %+v", link)
		}
	}
}

func TestALeaseNamesItsOfflineNodes(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	l.emulate()
	l.enroll("node7")
	answer := ask[api.Names](l.admin, "POST /leases", api.LeaseRequest{Nodes: "node[6-7]", Seconds: 60})
	if !slices.Equal(answer.Offline, []string{"node7"}) {
		t.Errorf("it gives %q as offline", answer.Offline)
	}
}
