package controller_test

import (
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/radio"
)

const pair = `
duration: 200ms
nodes: [a, b]
flows: {f: {transport: broadcast, source: a, receivers: b, rate: 100pps}}
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T) *controller.Controller {
	t.Helper()
	running, err := controller.Start(controller.Config{Dir: t.TempDir(), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0"})
	check(t, err)
	t.Cleanup(running.Close)
	return running
}

// emulatePair gives a controller the emulated nodes a and b.
func emulatePair(t *testing.T, running *controller.Controller) {
	t.Helper()
	e, err := parser.Parse("pair.yaml", []byte(pair))
	check(t, err)
	local, err := home.Home(running.Dir()).Controller()
	check(t, err)
	login := func(string) mqtt.Broker { return local.Broker }
	nodes, err := emulation.Start(e, login, protocol.DefaultPrefix, emulation.Allowed{}, slog.New(slog.DiscardHandler))
	check(t, err)
	t.Cleanup(nodes.Close)
}

func TestAClientRunsSetsLeasesAndReleases(t *testing.T) {
	running := start(t)
	emulatePair(t, running)
	client := running.Client()
	ctx := t.Context()

	// A run waits for its nodes, so they are online after it.
	id, err := client.StartRun(ctx, []byte(pair))
	check(t, err)
	measured := map[string]bool{}
	check(t, client.FollowRun(ctx, id, func(m controller.Measurement) { measured[m.Metric+" at "+m.Node] = true }))
	if !measured["throughput_pps at b"] {
		t.Errorf("the run measured only %v", measured)
	}

	// Emulated radios go up to 20 dBm.
	applied, err := client.SetPower(ctx, "a,missing", 31)
	if !maps.Equal(applied, map[string]radio.Power{"a": 20}) || err == nil || !strings.Contains(err.Error(), "missing") {
		t.Errorf("the powers are %v, and the error is %v", applied, err)
	}

	_, err = client.Lease(ctx, "b", time.Hour)
	check(t, err)
	check(t, client.Release(ctx, "a"))
	nodes, err := client.Nodes(ctx)
	check(t, err)
	if len(nodes) != 2 || nodes[0].Lease != nil || nodes[1].Lease == nil || nodes[1].Lease.Holder != "admin" {
		t.Errorf("the nodes are %+v, and only b should be held", nodes)
	}
}

func TestARefusalCarriesItsStatus(t *testing.T) {
	client, err := controller.NewClient(controller.Login{URL: start(t).Addresses().HTTP, Token: "mistyped"})
	check(t, err)
	_, err = client.Nodes(t.Context())
	if refused, ok := errors.AsType[*controller.RefusedError](err); !ok || refused.Status != http.StatusUnauthorized {
		t.Errorf("got %v", err)
	}
}
