package service

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

func connect(t *testing.T, login mqtt.Broker, options *paho.ClientOptions) paho.Client {
	t.Helper()
	client := paho.NewClient(options.AddBroker(login.URL).SetUsername(login.User).SetPassword(login.Password).SetTLSConfig(login.Config(login.URL)).SetAutoReconnect(false))
	if token := client.Connect(); !token.WaitTimeout(time.Minute) || token.Error() != nil {
		t.Fatal(token.Error())
	}
	t.Cleanup(func() { client.Disconnect(0) })
	return client
}

// The names have dots, which the embedded broker spells otherwise.
const victim, intruder = "node1-1.grid.test", "node1-2.grid.test"

// confines has one agent try to report as another, to read its commands, and to evict it.
func (l *lab) confines(logins map[string]mqtt.Broker) {
	e := must(runner.Load("diamond", "links=", "medium=", "nodes=["+victim+", other]", "flows={f: {transport: coded, source: other, receivers: "+victim+"}}"))
	nodes := must(emulation.Start(e, func(node string) mqtt.Broker { return logins[node] }, l.Prefix, emulation.Allowed{}, quiet))
	defer nodes.Close()
	eventually(l.T, "the node online", func() bool { return l.node(victim).Online })

	var forged, evicted, overheard, ownSeen atomic.Int32
	watcher := connect(l.T, l.Reach.Broker, paho.NewClientOptions())
	watcher.Subscribe(string(l.Prefix)+"/#", 0, func(_ paho.Client, m paho.Message) {
		if text := string(m.Payload()); text == "forged" {
			forged.Add(1)
		} else if text == "own" {
			ownSeen.Add(1)
		} else if m.Topic() == l.Prefix.Presence(victim) && !m.Retained() && strings.Contains(text, `"online":false`) {
			evicted.Add(1)
		}
	}).Wait()

	var roundSeen atomic.Bool
	spy := connect(l.T, logins[intruder], paho.NewClientOptions().SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
		if strings.Contains(string(m.Payload()), `"seq"`) {
			overheard.Add(1)
		}
		roundSeen.CompareAndSwap(false, m.Topic() == l.Prefix.Round("mark"))
	}))
	for _, filter := range []string{l.Prefix.Command(victim), l.Prefix.Command("+"), "airloop/v1/node/+/+", "airloop/#", "#", l.Prefix.Round("+")} {
		spy.Subscribe(filter, 0, nil).Wait()
	}
	for _, topic := range []string{l.Prefix.Report(victim), l.Prefix.Answer(victim), l.Prefix.Presence(victim), l.Prefix.Command(victim), l.Prefix.Command(intruder), l.Prefix.Round("r")} {
		spy.Publish(topic, 1, true, "forged").Wait()
	}
	// A will is published by the broker, here when the connection is taken over or breaks.
	for _, id := range []string{"node1-1", "node1-1_grid_test", "airloop"} {
		options := paho.NewClientOptions().SetClientID(id).SetWill(l.Prefix.Presence(victim), "forged", 1, true)
		client := paho.NewClient(options.AddBroker(logins[intruder].URL).SetUsername(intruder).SetPassword(logins[intruder].Password).SetTLSConfig(logins[intruder].Config(logins[intruder].URL)).SetAutoReconnect(false))
		if client.Connect().Wait(); client.IsConnectionOpen() {
			client.Publish("no/#/such", 0, false, "").Wait()
			eventually(l.T, "the broker hang up", func() bool { return !client.IsConnectionOpen() })
		}
	}

	if o := ask[api.Outcomes](l.admin, "POST /settings", power("node1-1", 4)).Nodes[victim]; o.Result != "4 dBm" {
		l.Errorf("the node answers %+v", o)
	}
	// Each goes the way that a leak would have gone, and after it.
	spy.Publish(l.Prefix.Report(intruder), 1, false, "own").Wait()
	watcher.Publish(l.Prefix.Round("mark"), 0, false, "{}").Wait()
	eventually(l.T, "what is allowed", func() bool { return ownSeen.Load() > 0 && roundSeen.Load() })
	// Retained messages come at once to a new subscriber.
	late := connect(l.T, l.Reach.Broker, paho.NewClientOptions())
	retained := make(chan string, 1)
	late.Subscribe(l.Prefix.Presence(victim), 0, func(_ paho.Client, m paho.Message) { retained <- string(m.Payload()) }).Wait()
	if presence := <-retained; forged.Load()+evicted.Load()+overheard.Load() > 0 || !strings.Contains(presence, `"online":true`) {
		l.Errorf("%d forged, %d evictions, %d overheard, and the presence is %s", forged.Load(), evicted.Load(), overheard.Load(), presence)
	}
	late.Disconnect(0)
}

func TestAnAgentIsConfinedToItself(t *testing.T) {
	l := newLab(t, Config{})
	l.confines(l.enroll("node1-[1-2].grid.test,other"))
}

func TestARevokedAgentIsPutOut(t *testing.T) {
	l := newLab(t, Config{})
	logins := l.enroll("a,b")
	a, b := connect(t, logins["a"], paho.NewClientOptions()), connect(t, logins["b"], paho.NewClientOptions())
	ask[api.Names](l.admin, "POST /agents/revoke", api.NodesRequest{Nodes: "a"})
	eventually(t, "the agent disconnected", func() bool { return !a.IsConnectionOpen() })
	clock := loop.NewReal()
	defer clock.Close()
	for _, login := range []mqtt.Broker{logins["a"], {URL: logins["a"].URL, User: "a", Password: logins["b"].Password}} {
		if _, err := mqtt.Dial(login, nil, clock, quiet); !errors.Is(err, mqtt.ErrCredentials) || !b.IsConnectionOpen() {
			t.Errorf("got %v", err)
		}
	}
}
