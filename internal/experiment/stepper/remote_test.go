package stepper

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// A lab is a controller with the emulated nodes of power-control, and two of its users.
type lab struct {
	*testing.T
	admin api.Client
	alice api.Client
}

func newLab(t *testing.T) *lab {
	running := must(controller.Start(controller.Config{Dir: t.TempDir(), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0"}))
	t.Cleanup(running.Close)
	local := must(home.Home(running.Dir()).Controller())
	broker := func(string) mqtt.Broker { return local.Broker }
	quiet := slog.New(slog.DiscardHandler)
	nodes := must(emulation.Start(powerControl(), broker, protocol.DefaultPrefix, emulation.Allowed{}, quiet))
	t.Cleanup(nodes.Close)

	l := &lab{T: t, admin: api.NewClient(local.Login)}
	login := local.Login
	login.Token = must(l.admin.AddToken(t.Context(), api.TokenRequest{Name: "alice", Role: api.Operate})).Token
	l.alice = api.NewClient(login)
	l.await("six nodes", func() bool { return len(must(l.admin.Nodes(t.Context(), "")).Nodes) == 6 })
	return l
}

func (l *lab) await(what string, holds func() bool) {
	l.Helper()
	for limit := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(limit) {
			l.Fatalf("never saw %s", what)
		}
	}
}

func (l *lab) node(name string) api.Node { return must(l.admin.Nodes(l.Context(), name)).Nodes[name] }

func (l *lab) connect(overrides ...string) *client {
	overrides = append(overrides, "flows.multicast.send_rate=50pps", "allocator.interval=50ms")
	return connect(l.T, Config{Experiment: powerControl(overrides...), Testbed: testbed.Remote{Client: l.alice}})
}

func TestAControllersNodesAreLeasedFromTheFirstEpisodeToTheExit(t *testing.T) {
	l := newLab(t)
	own := must(l.alice.Lease(t.Context(), "node6", time.Hour)).Lease
	c := l.connect("duration=1s")

	must(l.admin.Lease(t.Context(), "node1", time.Hour))
	c.expectError(`{"reset": {}}`, "node1 is held by admin")
	must(l.admin.Release(t.Context(), api.NodesRequest{Nodes: "node1"}))

	observations, end := c.play(`{"reset": {}}`)
	last := observations[len(observations)-1]
	if !strings.Contains(last, `"power_dbm":4`) || !strings.Contains(last, `"last":true`) {
		t.Errorf("the last observation is %s", last)
	}
	if end.Summary.Testbed != results.Controlled || end.Summary.Owner != "alice" {
		t.Errorf("the run was %s's, on %s", end.Summary.Owner, end.Summary.Testbed)
	}
	if held := l.node("node1").Lease; held == nil || held.Holder != "alice" {
		t.Errorf("between episodes, the lease of node1 is %+v", held)
	}

	c.observe(`{"reset": {}}`)
	c.observe(`{"reset": {}}`)
	c.expectError(`{"answer": {"nodes": {"node9": {}}}}`, "unknown node")
	c.observe(quieter)
	c.hangUp()
	if held := l.node("node1").Lease; held != nil {
		t.Errorf("after the exit, the lease of node1 is %+v", held)
	}
	if held := l.node("node6").Lease; held == nil || !held.Until.Equal(own.Until) {
		t.Errorf("the user's own lease was %+v, and is %+v", own, held)
	}
}

func TestASlowClientIsToldWhyItsEpisodeEndedAndMayStartAnother(t *testing.T) {
	l := newLab(t)
	c := l.connect("duration=1h", "allocator.timeout=500ms")
	c.observe(`{"reset": {}}`)
	l.await("the end of the run", func() bool { return l.node("node1").Lease.Run == "" })
	c.expectError(quieter, "did not answer in 500ms")
	c.expectError(quieter, "no episode")
	c.observe(`{"reset": {}}`)
}
