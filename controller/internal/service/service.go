// Package service is the long-running controller: a broker or a connection to
// one, the HTTP API and the web console, and the results of every run.
package service

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/controller/internal/access"
	"github.com/airloop/airloop/controller/internal/audit"
	"github.com/airloop/airloop/internal/controlplane/broker"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/host/home"
)

// lingering lets whoever follows a run fetch its end, and InfluxDB get it, before the service goes.
const lingering = time.Second

// Config describes a service.
type Config struct {
	Home   home.Home
	HTTP   string       // address to listen on
	MQTT   string       // likewise, for the embedded broker
	Broker *mqtt.Broker // the site's own, in place of that
	Prefix protocol.Prefix
	// Hosts are names by which this machine is reached, beside its own. Others are told the first.
	Hosts []string
	TLS   TLS
	// Identity is the site's own certificate, in place of a generated one.
	Identity *trust.Identity
	Influx   *influx.Config
	// Commands are the external allocators that runs may start, each with all its arguments.
	Commands []string
	Log      *slog.Logger
}

// A Service is a running controller.
type Service struct {
	Config
	// Reach is how commands on this machine get to it.
	Reach home.Controller

	web, agents listener
	access      *access.Store
	sessions    access.Sessions
	audit       audit.Log
	broker      *broker.Broker // nil with the site's own
	controller  *liveCore
	exporter    *influx.Exporter
	closers     []func()

	sieving   sync.Mutex
	oversized protocol.Sieve

	savingLeases  sync.Mutex
	leasesChanged atomic.Bool

	mu      sync.Mutex
	active  map[string]*activeRun
	closing bool
	running sync.WaitGroup
}

// Start returns once the service is listening.
func Start(config Config) (*Service, error) {
	s := &Service{Config: config, oversized: protocol.Sieve{Log: config.Log}, active: map[string]*activeRun{}, audit: audit.Log{Path: config.Home.Path(home.Audit)}}
	for _, step := range []func() error{s.openHome, s.startBroker, s.startController, s.startExporter, s.startHTTP} {
		if err := step(); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

func (s *Service) onClose(closer func()) { s.closers = append(s.closers, closer) }

func (s *Service) openHome() error {
	credentials, err := s.Home.Credentials()
	if err != nil {
		return err
	}
	lock := flock.New(s.Home.Path(home.Lock))
	if free, err := lock.TryLock(); err != nil {
		return err
	} else if !free {
		other, _ := s.Home.Controller()
		return fmt.Errorf("the controller at %s already uses %s: stop it, or set AIRLOOP_HOME to another folder", other.URL, s.Home)
	}
	s.onClose(func() { lock.Unlock() })
	s.Reach.Token, s.Reach.Prefix = credentials.Token, s.Prefix
	s.Reach.Broker = mqtt.Broker{User: credentials.MQTTUser, Password: credentials.MQTTPassword}
	if s.access, err = access.Open(s.Home.Path(home.Access), credentials.Token); err != nil {
		return err
	}
	s.sessions = access.Sessions{Store: s.access, Key: credentials.Token}
	s.concludeOrphans()
	return nil
}

func (s *Service) startBroker() (err error) {
	if s.Broker != nil {
		s.Reach.Broker = *s.Broker
		return nil
	}
	if s.agents, err = s.newListener("mqtt", s.MQTT); err != nil {
		return err
	}
	login := &s.Reach.Broker
	s.broker, err = broker.Start(broker.Config{Address: s.MQTT, TLS: s.agents.tls(), User: login.User, Password: login.Password, Admits: s.access.Admits, Prefix: s.Prefix, Oversized: s.dropOversized})
	if err != nil {
		return fmt.Errorf("%w: choose another address with --mqtt, or use the broker that is there with --broker", err)
	}
	s.onClose(s.broker.Close)
	s.agents.address = s.broker.Address()
	login.URL, login.Anchor = s.agents.local()
	return nil
}

func (s *Service) dropOversized(cause error) {
	s.sieving.Lock()
	defer s.sieving.Unlock()
	s.oversized.Drop("a message that was too large for the broker", cause)
}

func (s *Service) startController() (err error) {
	s.controller, err = dialCore(s.Reach.Broker, core.Config{Prefix: s.Prefix, Log: s.Log, Expired: s.leasesExpired})
	if err != nil {
		return err
	}
	s.onClose(func() {
		s.saveLeases()
		s.controller.Do((*core.Controller).LetGo)
		s.controller.Close()
	})
	return s.resumeLeases()
}

func (s *Service) startExporter() (err error) {
	if s.Influx == nil {
		return nil
	}
	config := *s.Influx
	config.Dir, config.Lasting, config.Log = s.Home.Path(home.Queues, "controller"), true, s.Log
	if s.exporter, err = influx.Start(config); err == nil {
		s.onClose(s.exporter.Close)
	}
	return err
}

func (s *Service) startHTTP() (err error) {
	if s.web, err = s.newListener("http", s.HTTP); err != nil {
		return err
	}
	socket, err := net.Listen("tcp", s.HTTP)
	if err != nil {
		return fmt.Errorf("listen for HTTP: %w: choose another address with --http", err)
	}
	s.web.address = socket.Addr().String()
	s.Reach.URL, s.Reach.Anchor = s.web.local()
	if s.web.identity != nil {
		socket = tls.NewListener(socket, s.web.tls())
	}
	// Its own log would have a line for each browser that asks about the certificate.
	server := &http.Server{Handler: s.handler(), ErrorLog: log.New(io.Discard, "", 0), ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: time.Minute}
	go server.Serve(socket)
	s.onClose(func() { server.Close(); socket.Close() })
	if err := s.Home.Publish(s.Reach); err != nil {
		return err
	}
	s.onClose(func() { s.Home.Withdraw() })
	return nil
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
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
	s.closers = nil
}

var errClosing = errors.New("the controller is stopping")
