// Package broker runs an MQTT broker inside the process.
package broker

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

const (
	// handshakeTimeout is long enough for a router's processor, and for a whole grid at once.
	handshakeTimeout = 10 * time.Second
	startTimeout     = 10 * time.Second
)

// A Broker is a running nats-server that listens only for MQTT.
type Broker struct {
	server *server.Server
	store  string
	addr   *net.TCPAddr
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
	// Agents announce themselves again when they reconnect, so nothing has to
	// outlast the process, and no node of a former day is remembered as online.
	store, err := os.MkdirTemp("", "airloop-broker-")
	if err != nil {
		return nil, fmt.Errorf("start the broker: %w", err)
	}
	s, err := server.NewServer(config.serverOptions(addr, store))
	if err != nil {
		return nil, errors.Join(fmt.Errorf("start the broker: %w", err), os.RemoveAll(store))
	}
	b := &Broker{server: s, store: store, addr: addr}
	if err := b.start(config.Oversized); err != nil {
		b.Close()
		return nil, fmt.Errorf("listen for MQTT on %s: %w", address, err)
	}
	return b, nil
}

func (c Config) serverOptions(addr *net.TCPAddr, store string) *server.Options {
	return &server.Options{
		ServerName: "airloop",
		MaxPayload: protocol.MaxMessage,
		JetStream:  true, // MQTT needs it, for sessions and retained messages.
		StoreDir:   store,
		DontListen: true, // This turns off only the listener for NATS's own protocol.
		NoSigs:     true,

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

func (b *Broker) start(oversized func(error)) error {
	fatal := make(chan error, 1)
	b.server.SetLogger(logger{fatal: fatal, oversized: oversized}, false, false)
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
	b.addr.Port = state.MQTT.Port
	return nil
}

// Address is the host and port on which it listens.
func (b *Broker) Address() string {
	return net.JoinHostPort(b.addr.IP.String(), strconv.Itoa(b.addr.Port))
}

// Close disconnects the clients, and waits until the port is free.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
	os.RemoveAll(b.store)
}
