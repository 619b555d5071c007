// Package broker runs an MQTT broker inside the process.
package broker

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/scratch"
)

const (
	// handshakeTimeout is long enough for a router's processor, and for a whole grid at once.
	handshakeTimeout = 10 * time.Second
	startTimeout     = 10 * time.Second
	// mostStored is in bytes, and far more than any testbed's sessions and retained messages.
	mostStored = 16 << 30
)

// A Broker is a running nats-server that listens only for MQTT.
type Broker struct {
	config Config
	addr   *net.TCPAddr

	// mu guards the rest, which change when the server is replaced.
	mu     sync.Mutex
	server *server.Server  // nil while one could not be started
	store  *scratch.Folder // nil without a server
	health Health

	stopWatching context.CancelFunc
	watching     sync.WaitGroup
}

// Config describes a broker.
type Config struct {
	Address string // host:port, where port 0 picks a free one
	TLS     *tls.Config
	// User and Password are the controller's login, which may do anything.
	User, Password string
	// Admits, if set, checks an agent's password. Each is confined to its own topics under Prefix.
	Admits func(node, password string) bool
	Prefix protocol.Prefix
	// Oversized, if set, is told of each client that is disconnected for a message above [protocol.MaxMessage].
	Oversized func(error)
	// Log, if set, is told when the broker breaks, and when it has been mended.
	Log *slog.Logger
}

// Start returns once the broker is listening.
func Start(config Config) (*Broker, error) {
	address := config.Address
	addr, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("listen for MQTT: %w", err)
	}
	if addr.IP == nil {
		addr.IP = net.IPv4zero
	}
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	b := &Broker{config: config, addr: addr}
	if err := b.startServer(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	b.stopWatching = cancel
	b.watching.Go(func() { b.watch(ctx) })
	return b, nil
}

// startServer leaves nothing behind if it fails.
func (b *Broker) startServer() (err error) {
	// Agents announce themselves again when they reconnect, so nothing has to
	// outlast the server, and no node of a former day is remembered as online.
	if b.store, err = scratch.New("airloop-broker-"); err != nil {
		return fmt.Errorf("start the broker: %w", err)
	}
	if b.server, err = server.NewServer(b.config.serverOptions(b.addr, b.store.Path)); err != nil {
		b.stopServer()
		return fmt.Errorf("start the broker: %w", err)
	}
	if err := b.listen(); err != nil {
		b.stopServer()
		return fmt.Errorf("listen for MQTT on %s: %w", b.config.Address, err)
	}
	return nil
}

func (b *Broker) stopServer() {
	if b.server != nil {
		b.server.Shutdown()
		b.server.WaitForShutdown()
		b.server = nil
	}
	if b.store != nil {
		b.store.Remove()
		b.store = nil
	}
}

func (c Config) serverOptions(addr *net.TCPAddr, store string) *server.Options {
	return &server.Options{
		ServerName: "airloop",
		MaxPayload: protocol.MaxMessage,
		JetStream:  true, // MQTT needs it, for sessions and retained messages.
		StoreDir:   store,
		// By default this is a share of the space that is free at the start, which after a full disk may be none.
		JetStreamMaxStore: mostStored,
		DontListen:        true, // This turns off only the listener for NATS's own protocol.
		NoSigs:            true,

		CustomClientAuthentication: gate{Config: c},
		AuthTimeout:                handshakeTimeout.Seconds(),
		MQTT: server.MQTTOpts{
			Host:       addr.IP.String(),
			Port:       cmp.Or(addr.Port, server.RANDOM_PORT),
			TLSConfig:  c.TLS,
			TLSTimeout: handshakeTimeout.Seconds(),
		},
	}
}

func (b *Broker) listen() error {
	fatal := make(chan error, 1)
	b.server.SetLogger(logger{fatal: fatal, oversized: b.config.Oversized}, false, false)
	b.server.Start()
	select {
	case err := <-fatal:
		return err
	default:
	}
	if !b.server.ReadyForConnections(startTimeout) {
		return errors.New("the broker did not come up")
	}
	state, err := b.server.Varz(nil)
	if err != nil {
		return err
	}
	// A later server takes the same port.
	if b.addr.Port == 0 {
		b.addr.Port = state.MQTT.Port
	}
	return nil
}

// Address is the host and port on which it listens.
func (b *Broker) Address() string {
	return net.JoinHostPort(b.addr.IP.String(), strconv.Itoa(b.addr.Port))
}

// Close disconnects the clients, and waits until the port is free.
func (b *Broker) Close() {
	b.stopWatching()
	b.watching.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stopServer()
}
