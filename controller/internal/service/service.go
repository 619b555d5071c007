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

	"github.com/airloop/airloop/controller/internal/access"
	"github.com/airloop/airloop/controller/internal/audit"
	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/broker"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
)

const (
	// lingering lets whoever follows a run fetch its end, and InfluxDB get it, before the service goes.
	lingering = time.Second

	// These timeouts keep a client that stalls from holding a connection for ever.
	headerTimeout  = 10 * time.Second
	requestTimeout = time.Minute
	idleTimeout    = time.Minute
)

// Config is a controller.Config that has been checked, with its defaults filled in.
type Config struct {
	Home     home.Home
	HTTP     string       // the address on which the API listens
	MQTT     string       // the address on which the embedded broker listens
	Broker   *mqtt.Broker // the site's own broker, or nil for the embedded one
	Prefix   protocol.Prefix
	Hosts    []string // this machine's other names, of which clients are told the first
	TLS      TLS
	Identity *trust.Identity // the site's own certificate, or nil for a generated one
	Influx   *influx.Config
	Commands []string // the external allocators that runs may start, each with all its arguments
	// Quota is the most bytes that a run may write, and Reserve what runs leave free. With 0 each has its default.
	Quota, Reserve int64
	Log            *slog.Logger
}

// A Service is a running controller.
type Service struct {
	Config
	// Reach is how commands on this machine get to it.
	Reach home.Controller

	web        listener
	agents     listener
	access     *access.Store
	sessions   access.Sessions
	audit      audit.Log
	broker     *broker.Broker // nil with the site's own
	controller *liveCore
	exporter   *influx.Exporter
	disk       diskWatch
	refusals   refusalLimiter
	closers    []func()

	// listed holds a listedEntry for each ended run that has been listed, by its ID.
	listed sync.Map

	// background counts the goroutines that write to the disk on behalf of the state machine.
	background sync.WaitGroup

	oversizedMu sync.Mutex
	oversized   protocol.DropCounter

	savingLeases       sync.Mutex
	leasesChanged      atomic.Bool
	savingCalibrations sync.Mutex

	// mu guards active, stepped, neverBegan and closing.
	mu     sync.Mutex
	active map[string]*activeRun
	// stepped holds the runs whose allocator is a client, until a while after their end.
	stepped map[string]*steppedRun
	// neverBegan holds the summaries of the latest runs that ended so. They have no folder.
	neverBegan []*results.Summary
	closing    bool
	running    sync.WaitGroup
}

// Start returns once the service is listening.
func Start(config Config) (*Service, error) {
	s := &Service{
		Config:  config,
		audit:   audit.Log{Path: config.Home.Path(home.Audit)},
		active:  map[string]*activeRun{},
		stepped: map[string]*steppedRun{},
	}
	s.oversized.Log = config.Log
	steps := []func() error{s.openHome, s.watchDisk, s.startBroker, s.startController, s.startExporter, s.startHTTP}
	for _, step := range steps {
		if err := step(); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

// onClose adds a step to Close, which takes them in reverse order.
func (s *Service) onClose(closer func()) { s.closers = append(s.closers, closer) }

func (s *Service) openHome() error {
	credentials, err := s.Home.Credentials()
	if err != nil {
		return err
	}
	if err := s.lockHome(); err != nil {
		return err
	}
	s.Reach.Token = credentials.Token
	s.Reach.Prefix = s.Prefix
	s.Reach.Broker = mqtt.Broker{User: credentials.MQTTUser, Password: credentials.MQTTPassword}
	s.access, err = access.Open(s.Home.Path(home.Access), credentials.Token)
	if err != nil {
		return err
	}
	s.sessions = access.Sessions{Store: s.access, Key: credentials.Token}
	s.concludeOrphans()
	return nil
}

// lockHome keeps a second controller out of the folder until Close.
func (s *Service) lockHome() error {
	lock := flock.New(s.Home.Path(home.Lock))
	locked, err := lock.TryLock()
	if err != nil {
		return err
	}
	if !locked {
		other, _ := s.Home.Controller()
		return fmt.Errorf("the controller at %s already uses %s: stop it, or set AIRLOOP_HOME to another folder",
			other.URL, s.Home)
	}
	s.onClose(func() { lock.Unlock() })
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
	s.broker, err = broker.Start(broker.Config{
		Address:   s.MQTT,
		TLS:       s.agents.tls(),
		User:      login.User,
		Password:  login.Password,
		Admits:    s.access.Admits,
		Prefix:    s.Prefix,
		Oversized: s.dropOversized,
		Log:       s.Log,
	})
	if err != nil {
		return fmt.Errorf("%w: choose another address with --mqtt, or use the broker that is there with --broker", err)
	}
	s.onClose(s.broker.Close)
	s.agents.address = s.broker.Address()
	login.URL, login.Anchor = s.agents.local()
	return nil
}

func (s *Service) dropOversized(cause error) {
	s.oversizedMu.Lock()
	defer s.oversizedMu.Unlock()
	s.oversized.Drop("a message that was too large for the broker", cause)
}

func (s *Service) countOversized() int64 {
	s.oversizedMu.Lock()
	defer s.oversizedMu.Unlock()
	return s.oversized.Dropped
}

func (s *Service) startController() (err error) {
	s.controller, err = dialCore(s.Reach.Broker, core.Config{
		Prefix:  s.Prefix,
		Log:     s.Log,
		Expired: s.leasesExpired,
		Shared:  true,
	})
	if err != nil {
		return err
	}
	s.onClose(func() {
		s.saveLeases()
		s.controller.Do((*core.Controller).LetGo)
		s.controller.Close()
		s.background.Wait()
	})
	return errors.Join(s.resumeLeases(), s.resumeCalibrations())
}

func (s *Service) startExporter() (err error) {
	if s.Influx == nil {
		return nil
	}
	config := *s.Influx
	config.Dir = s.Home.Path(home.Queues, "controller")
	config.Lasting = true
	config.Log = s.Log
	s.exporter, err = influx.Start(config)
	if err != nil {
		return err
	}
	s.onClose(s.exporter.Close)
	return nil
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
	server := &http.Server{
		Handler: s.handler(),
		// The server would log a line for each browser that asks its user about the certificate.
		ErrorLog:          log.New(io.Discard, "", 0),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		IdleTimeout:       idleTimeout,
	}
	go server.Serve(socket)
	s.onClose(func() {
		server.Close()
		socket.Close()
	})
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
	hadRuns := len(s.active) > 0
	for _, run := range s.active {
		run.Interrupt()
	}
	s.mu.Unlock()
	s.running.Wait()
	if hadRuns {
		time.Sleep(lingering)
	}
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
	s.closers = nil
}

var errClosing = errors.New("the controller is stopping")
