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
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/loop"
)

// newClient returns a plain MQTT client that has not connected yet, and will not reconnect.
func newClient(login mqtt.Broker, options *paho.ClientOptions) paho.Client {
	options.AddBroker(login.URL)
	options.SetUsername(login.User)
	options.SetPassword(login.Password)
	options.SetTLSConfig(login.Config(login.URL))
	options.SetAutoReconnect(false)
	return paho.NewClient(options)
}

func connect(t *testing.T, login mqtt.Broker, options *paho.ClientOptions) paho.Client {
	t.Helper()
	client := newClient(login, options)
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
	nodes := l.startNodes(must(parser.Parse("pair", []byte(pair("other", victim)))), logins)
	defer nodes.Close()
	eventually(l.T, "the node online", func() bool { return l.node(victim).Online })

	var forged, evicted, overheard, ownSeen atomic.Int32
	watcher := connect(l.T, l.Reach.Broker, paho.NewClientOptions())
	watcher.Subscribe(string(l.Prefix)+"/#", 0, func(_ paho.Client, m paho.Message) {
		switch text := string(m.Payload()); {
		case text == "forged":
			forged.Add(1)
		case text == "own":
			ownSeen.Add(1)
		case m.Topic() == l.Prefix.Presence(victim) && !m.Retained() && strings.Contains(text, `"online":false`):
			evicted.Add(1)
		}
	}).Wait()

	var roundSeen atomic.Bool
	overhear := func(_ paho.Client, m paho.Message) {
		if strings.Contains(string(m.Payload()), `"seq"`) {
			overheard.Add(1)
		}
		roundSeen.CompareAndSwap(false, m.Topic() == l.Prefix.Round("mark"))
	}
	spy := connect(l.T, logins[intruder], paho.NewClientOptions().SetDefaultPublishHandler(overhear))
	filters := []string{
		l.Prefix.Command(victim),
		l.Prefix.Command("+"),
		"airloop/v1/node/+/+",
		"airloop/#",
		"#",
		l.Prefix.Round("+"),
	}
	for _, filter := range filters {
		spy.Subscribe(filter, 0, nil).Wait()
	}
	topics := []string{
		l.Prefix.Report(victim),
		l.Prefix.Answer(victim),
		l.Prefix.Presence(victim),
		l.Prefix.Command(victim),
		l.Prefix.Command(intruder),
		l.Prefix.Round("r"),
	}
	for _, topic := range topics {
		spy.Publish(topic, 1, true, "forged").Wait()
	}
	// A will is published by the broker, here when the connection is taken over or breaks.
	for _, id := range []string{"node1-1", "node1-1_grid_test", "airloop"} {
		options := paho.NewClientOptions().SetClientID(id).SetWill(l.Prefix.Presence(victim), "forged", 1, true)
		client := newClient(logins[intruder], options)
		client.Connect().Wait()
		if client.IsConnectionOpen() {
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
	late.Subscribe(l.Prefix.Presence(victim), 0, func(_ paho.Client, m paho.Message) {
		retained <- string(m.Payload())
	}).Wait()
	if presence := <-retained; !strings.Contains(presence, `"online":true`) {
		l.Errorf("the presence is %s", presence)
	}
	if forged.Load()+evicted.Load()+overheard.Load() > 0 {
		l.Errorf("%d forged, %d evictions, %d overheard", forged.Load(), evicted.Load(), overheard.Load())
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
	a := connect(t, logins["a"], paho.NewClientOptions())
	b := connect(t, logins["b"], paho.NewClientOptions())
	ask[api.Names](l.admin, "POST /agents/revoke", api.NodesRequest{Nodes: "a"})
	eventually(t, "the agent disconnected", func() bool { return !a.IsConnectionOpen() })
	clock := loop.NewReal()
	defer clock.Close()
	borrowed := mqtt.Broker{URL: logins["a"].URL, User: "a", Password: logins["b"].Password}
	for _, login := range []mqtt.Broker{logins["a"], borrowed} {
		if _, err := mqtt.Dial(login, nil, clock, quiet); !errors.Is(err, mqtt.ErrCredentials) || !b.IsConnectionOpen() {
			t.Errorf("got %v", err)
		}
	}
}
