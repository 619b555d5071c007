package nodeagent_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/nodeagent"
	"github.com/airloop/airloop/radio"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startController starts one with TLS, which is the local controller for the rest of the test.
func startController(t *testing.T) *controller.Controller {
	running, err := controller.Start(controller.Config{
		Dir:    t.TempDir(),
		HTTP:   "127.0.0.1:0",
		MQTT:   "127.0.0.1:0",
		Prefix: "lab",
		TLS:    controller.TLSAlways,
	})
	check(t, err)
	t.Cleanup(running.Close)
	t.Setenv("AIRLOOP_HOME", running.Dir())
	return running
}

func enroll(t *testing.T, running *controller.Controller, node string) nodeagent.Config {
	local, err := home.Home(running.Dir()).Controller()
	check(t, err)
	folder := t.TempDir()
	_, err = api.NewClient(local.Login).Enroll(t.Context(), api.NodesRequest{Nodes: node}, folder)
	check(t, err)
	config, err := nodeagent.ReadCredential(filepath.Join(folder, node+".json"))
	check(t, err)
	return config
}

// startAgent returns a function that stops the agent, and waits for it. That is also called when the test ends.
func startAgent(t *testing.T, config nodeagent.Config) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := nodeagent.Run(ctx, config); err != nil {
			t.Error(err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func conduct(t *testing.T, running *controller.Controller, experiment string) (measured map[string]float64) {
	client := running.Client()
	id, err := client.StartRun(t.Context(), []byte(experiment))
	check(t, err)
	measured = map[string]float64{}
	check(t, client.FollowRun(t.Context(), id, func(m controller.Measurement) {
		measured[m.Metric+" at "+m.Node] = m.Value
	}))
	return measured
}

// A pipeRadio is a radio as another module would write one. Its frames reach one other, at once.
type pipeRadio struct {
	radio.Device // The methods that the test does not need are left out.
	post         func(func()) bool
	opened       chan struct{}
	peer         *pipeRadio

	listener  radio.Listener
	power     radio.Power
	recovered bool
	closed    bool
}

func (r *pipeRadio) open(post func(func()) bool) (nodeagent.Hardware, error) {
	r.post = post
	close(r.opened)
	return r, nil
}

func (r *pipeRadio) Recover() ([]string, error) {
	r.recovered = true
	return nil, nil
}

func (r *pipeRadio) Close() error {
	r.closed = true
	return nil
}

func (r *pipeRadio) Radios() []radio.Capabilities { return []radio.Capabilities{r.Capabilities()} }

func (r *pipeRadio) Claim(_ radio.Request, listener radio.Listener) (radio.Device, error) {
	r.listener = listener
	return r, nil
}

func (r *pipeRadio) Capabilities() radio.Capabilities {
	return radio.Capabilities{Name: "pipe", PowerRange: &radio.PowerRange{Max: 20}}
}

func (r *pipeRadio) SetChannel(radio.Channel) error { return nil }
func (r *pipeRadio) SetRate(radio.BitRate) error    { return nil }
func (r *pipeRadio) SetWindow(int) error            { return nil }
func (r *pipeRadio) Survey() radio.Survey           { return radio.Survey{} }

func (r *pipeRadio) SetPower(power radio.Power) error {
	r.power = power
	return nil
}

func (r *pipeRadio) Read() (radio.Settings, error) { return radio.Settings{Power: new(r.power)}, nil }

func (r *pipeRadio) Send(frame radio.Frame) error {
	body := bytes.Clone(frame.Body)
	<-r.peer.opened
	r.peer.post(func() {
		if r.peer.listener != nil {
			r.peer.listener.Received(body, nil)
		}
	})
	r.post(func() {
		if r.listener != nil {
			r.listener.Sent(radio.Unconfirmed)
		}
	})
	return nil
}

func (r *pipeRadio) Restore() error {
	r.listener = nil
	r.power = 0
	return nil
}

func TestAgentsRunOnTheCallersOwnRadios(t *testing.T) {
	running := startController(t)
	a := &pipeRadio{opened: make(chan struct{})}
	b := &pipeRadio{opened: make(chan struct{}), peer: a}
	a.peer = b
	enrolled := enroll(t, running, "a")
	enrolled.OpenHardware = a.open
	stopA := startAgent(t, enrolled)
	startAgent(t, nodeagent.Config{Name: "b", OpenHardware: b.open})

	measured := conduct(t, running, `
duration: 300ms
nodes: [a, b]
radio: {power: 7dBm}
flows: {f: {transport: broadcast, source: a, receivers: b, rate: 200pps}}`)
	if measured["power_dbm at a"] != 7 || measured["delivered_packets at b"] == 0 {
		t.Errorf("the run measured %v", measured)
	}

	_, err := running.Client().SetPower(t.Context(), "a", 9)
	check(t, err)
	stopA()
	if a.power != 0 || !a.recovered || !a.closed {
		t.Errorf("the radio is left at %v; recovered is %v, and closed %v", a.power, a.recovered, a.closed)
	}
}

func TestNodesWithoutRadiosSendAFileOverAWire(t *testing.T) {
	running := startController(t)
	folder := t.TempDir()
	data := make([]byte, 3<<20)
	rand.NewChaCha8([32]byte{}).Read(data)
	check(t, os.WriteFile(filepath.Join(folder, "sent"), data, 0o666))
	for _, name := range []string{"a", "b"} {
		startAgent(t, nodeagent.Config{
			Name:          name,
			WireAddress:   netip.MustParseAddrPort("127.0.0.1:0"),
			AllowedFolder: folder,
		})
	}
	conduct(t, running, fmt.Sprintf(`
duration: 60s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100Mbps}]
flows: {f: {transport: chunked, source: a, receivers: b, file: sent, save_as: saved, packet_size: 1024B}}
events: [{when: {metric: delivered_packets, above: %d.5}, end: true}]`, len(data)/1024-1))
	saved, err := os.ReadFile(filepath.Join(folder, "saved"))
	if err != nil || !bytes.Equal(saved, data) {
		t.Errorf("saved %d bytes of %d, or not the same: %v", len(saved), len(data), err)
	}
}

func TestAWrongConfigIsRefused(t *testing.T) {
	running := startController(t)
	wrongPassword := enroll(t, running, "a")
	wrongPassword.Broker.Password = "wrong"
	for want, config := range map[string]nodeagent.Config{
		"Config.Name":        {Name: "a b"},
		"Config.Prefix":      {Name: "a", Prefix: "#"},
		"Config.Patience":    {Name: "a", Patience: time.Second},
		"Config.AllowedUDP":  {Name: "a", AllowedUDP: []string{"everywhere"}},
		"Config.WireAddress": {Name: "a", WireAddress: netip.MustParseAddrPort("0.0.0.0:0")},
		"Config.Broker":      {Name: "a", Broker: &nodeagent.Broker{}},
		"refused the login":  wrongPassword,
	} {
		if err := nodeagent.Run(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
