package mqtt

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/broker"
	"github.com/airloop/airloop/internal/loop"
)

var quiet = slog.New(slog.DiscardHandler)

func startBroker(t *testing.T, address string) (*broker.Broker, Broker) {
	t.Helper()
	b, err := broker.Start(broker.Config{Address: address, User: "user", Password: "secret"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b, Broker{URL: "mqtt://" + b.Address(), User: "user", Password: "secret"}
}

func TestAClientOutlivesItsBroker(t *testing.T) {
	first, login := startBroker(t, "127.0.0.1:0")
	l := loop.NewReal()
	defer l.Close()
	const topic = "t/node1-1.grid.orbit-lab.org/presence"
	watcher, err := Dial(login, nil, l, quiet)
	if err != nil {
		t.Fatal(err)
	}
	defer watcher.Close()
	node, err := Dial(login, &Will{topic, []byte("gone")}, l, quiet)
	if err != nil {
		t.Fatal(err)
	}
	heard := make(chan string, 64)
	await := func(want string) {
		t.Helper()
		for limit := time.After(30 * time.Second); ; {
			select {
			case got := <-heard:
				if got == topic+" "+want {
					return
				}
			case <-limit:
				t.Fatalf("never heard %q", want)
			}
		}
	}
	l.Do(func() {
		watcher.Subscribe("t/+/presence", func(topic string, payload []byte) { heard <- topic + " " + string(payload) })
		node.Announce(topic, []byte("here"))
	})
	await("here")

	first.Close()
	l.Do(func() { node.Announce(topic, []byte("still here")) })
	startBroker(t, first.Address())
	await("still here")
	node.Close()
	await("gone")
}

func TestTheBrokerWantsItsPassword(t *testing.T) {
	b, login := startBroker(t, "127.0.0.1:0")
	l := loop.NewReal()
	defer l.Close()
	for _, wrong := range []Broker{{URL: login.URL}, {URL: login.URL, User: "user", Password: "guess"}} {
		if _, err := Dial(wrong, nil, l, quiet); !errors.Is(err, ErrCredentials) {
			t.Errorf("%+v gives %v", wrong, err)
		}
	}
	if _, err := broker.Start(broker.Config{Address: b.Address()}); !strings.Contains(fmt.Sprint(err), "in use") {
		t.Errorf("a second broker on the port gives %v", err)
	}
}

func TestParseBroker(t *testing.T) {
	for text, want := range map[string]Broker{
		"host":                  {URL: "mqtt://host:1883"},
		"tcp://me@host:9/":      {URL: "tcp://host:9", User: "me"},
		"mqtts://[::1]":         {URL: "mqtts://[::1]:8883"},
		"mqtt://me:secret@host": {}, "http://host": {}, "": {},
	} {
		got, err := ParseBroker(text)
		leaks := strings.Contains(fmt.Sprint(err), "secret")
		if got.URL != want.URL || got.User != want.User || (err == nil) != (want.URL != "") || leaks {
			t.Errorf("%q gives %+v, %v", text, got, err)
		}
	}
}
