// Package service is the long-running controller: a broker or a connection to
// one, the HTTP API, and the results of every run.
package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/api"
	"github.com/airloop/airloop/internal/broker"
	"github.com/airloop/airloop/internal/bus/mqtt"
	"github.com/airloop/airloop/internal/home"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/wire"
)

// lingering lets whoever follows a run fetch its end before the service goes.
const lingering = time.Second

// Config describes a service.
type Config struct {
	Home   home.Home
	HTTP   string       // address to listen on
	MQTT   string       // likewise, for the embedded broker
	Broker *mqtt.Broker // the site's own, in place of that
	Prefix wire.Prefix
	// Commands are the external allocators that runs may start, each with all its arguments.
	Commands []string
	Log      *slog.Logger
}

// A Service is a running controller.
type Service struct {
	Config
	// Reach is how commands on this machine get to it.
	Reach home.Controller

	controller *testbed.Controller
	closers    []func()

	mu      sync.Mutex
	active  map[string]*testbed.Run
	closing bool
	running sync.WaitGroup
}

// Start returns once the service is listening.
func Start(config Config) (*Service, error) {
	s := &Service{Config: config, active: map[string]*testbed.Run{}}
	if err := s.start(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Service) start() error {
	if other, err := s.Home.Controller(); err == nil {
		if _, err := (api.Client{URL: other.URL, Token: other.Token}).About(context.Background()); err == nil {
			return fmt.Errorf("the controller at %s already uses %s: stop it, or set AIRLOOP_HOME to another folder", other.URL, s.Home)
		}
	}
	credentials, err := s.Home.Credentials()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", s.HTTP)
	if err != nil {
		return fmt.Errorf("listen for HTTP: %w", err)
	}
	s.closers = append(s.closers, func() { listener.Close() })
	s.Reach = home.Controller{URL: "http://" + s.local("HTTP", listener.Addr().String()), Token: credentials.Token, Prefix: s.Prefix}

	if s.Broker != nil {
		s.Reach.Broker = *s.Broker
	} else {
		b, err := broker.Start(s.MQTT, credentials.MQTTUser, credentials.MQTTPassword)
		if err != nil {
			return fmt.Errorf("%w: choose another address with --mqtt, or use the broker that is there with --broker", err)
		}
		s.closers = append(s.closers, b.Close)
		s.Reach.Broker = mqtt.Broker{URL: "mqtt://" + s.local("MQTT", b.Address()), User: credentials.MQTTUser, Password: credentials.MQTTPassword}
	}
	if s.controller, err = testbed.DialController(s.Reach.Broker, s.Prefix, s.Log); err != nil {
		return err
	}
	server := &http.Server{Handler: s.routes(), ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: time.Minute}
	go server.Serve(listener)
	s.closers = append(s.closers, s.controller.Close, func() { server.Close() })

	if err := s.Home.Publish(s.Reach); err != nil {
		return err
	}
	s.closers = append(s.closers, func() { s.Home.Withdraw() })
	return nil
}

// local returns the address at which this machine reaches a listener.
func (s *Service) local(protocol, listening string) string {
	host, port, _ := net.SplitHostPort(listening)
	ip := net.ParseIP(host)
	if !ip.IsLoopback() {
		s.Log.Warn(protocol+" is open beyond this machine: it needs the credential, which travels unencrypted", "address", listening)
	}
	if ip.IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return listening
}

// Close interrupts the runs, waits until their radios are restored, and stops listening.
func (s *Service) Close() {
	s.mu.Lock()
	s.closing = true
	followed := len(s.active) > 0
	for _, run := range s.active {
		run.Interrupt()
	}
	s.mu.Unlock()
	if s.running.Wait(); followed {
		time.Sleep(lingering)
	}
	for i := len(s.closers) - 1; i >= 0; i-- {
		s.closers[i]()
	}
}

var errClosing = errors.New("the controller is stopping")
