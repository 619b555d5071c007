// Package controller starts a testbed's controller, and talks to one.
//
// [Start] does what the command airloop controller does: it runs an MQTT broker for the nodes'
// agents, and an HTTP API and a web console for people. A [Client] uses that API, in this process
// or from another machine, to lease nodes, set their power and conduct runs.
package controller

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"

	"github.com/airloop/airloop/controller/internal/service"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/host/home"
)

// The addresses on which a controller listens unless its [Config] gives others.
const (
	DefaultHTTP = "127.0.0.1:8780"
	DefaultMQTT = "127.0.0.1:1883"
)

// Config describes a controller. The zero value is airloop controller without flags, and without a log.
type Config struct {
	// Dir is the folder for credentials, leases and results. Commands find the controller there
	// through $AIRLOOP_HOME. The default is that variable, or else a folder among the user's state.
	Dir string
	// HTTP is the host:port of the API and the web console. Port 0 picks a free one.
	HTTP string
	// MQTT is the host:port of the embedded broker. Port 0 picks a free one.
	MQTT string
	// Broker, if set, is the site's own broker, which takes the place of the embedded one.
	Broker *Broker
	// Prefix is the topic under which this testbed's messages go. The default is "airloop".
	Prefix string
	// Hosts are names by which others reach this machine, besides its host name.
	// New tokens and credentials carry the first.
	Hosts []string
	// TLS says which listeners use TLS.
	TLS TLSMode
	// Certificate, if set, is served in place of one that the controller generates.
	Certificate *tls.Certificate
	// Influx, if set, receives a copy of every run's measurements.
	Influx *Influx
	// AllowedCommands are the external allocators that runs may start, each with all its arguments.
	AllowedCommands []string
	// RunQuota is the most bytes that one run may write, of which its apps' output may take a tenth.
	// The default is 20 GB.
	RunQuota int64
	// DiskReserve is the bytes that runs leave free on the disk of Dir. The default is a twentieth
	// of that disk, and at most 1 GB.
	DiskReserve int64
	// Log, if set, is told of nodes that come and go, of runs, and of faults.
	Log *slog.Logger
}

// A TLSMode says which of a controller's listeners use TLS.
type TLSMode int

const (
	// TLSBeyondLoopback uses TLS on each listener that other machines can reach.
	TLSBeyondLoopback TLSMode = iota
	// TLSAlways uses TLS on loopback too.
	TLSAlways
	// TLSNever lets credentials travel in the clear.
	TLSNever
)

// A Broker is an MQTT broker that the site runs, and the controller's login there.
type Broker struct {
	// URL is mqtt://host:port, or mqtts://host:port for TLS.
	URL      string
	User     string
	Password string
	// CA is the authority that signed the broker's certificate, in PEM form. The default is the system's.
	CA string
}

// Influx is a bucket of an InfluxDB server, and how to write to it.
type Influx struct {
	// URL is the server's address, such as http://localhost:8086.
	URL          string
	Organisation string
	// Bucket is the bucket, or in InfluxDB 1.8 the database. The default is "airloop".
	Bucket string
	Token  string
	// QueueBytes bounds the points that wait on disk during an outage. The default is 256 MB, and the least 1 MB.
	QueueBytes int64
}

// A Controller is a running controller. Its methods may be called from any goroutine.
type Controller struct {
	service *service.Service
}

// Start returns once the controller is listening. Only one at a time can use a Config's Dir.
func Start(config Config) (*Controller, error) {
	resolved, err := config.resolve()
	if err != nil {
		return nil, err
	}
	started, err := service.Start(resolved)
	if err != nil {
		return nil, err
	}
	return &Controller{service: started}, nil
}

// Dir returns the folder in which the controller keeps its state.
func (c *Controller) Dir() string { return string(c.service.Home) }

// Addresses say how people and nodes reach a controller.
type Addresses struct {
	// HTTP is the URL of the API and the web console.
	HTTP string
	// Broker is the URL of the MQTT broker.
	Broker string
	// Pin is the fingerprint of the controller's certificate, or empty if clients need none.
	Pin string
}

// Addresses returns what to tell people and nodes.
func (c *Controller) Addresses() Addresses {
	return Addresses(c.service.Addresses())
}

// Client returns a client that acts as the controller's administrator.
func (c *Controller) Client() *Client {
	return &Client{api: api.NewClient(c.service.Reach.Login)}
}

// Close interrupts the runs, waits until their radios are restored, and stops listening.
func (c *Controller) Close() { c.service.Close() }

// resolve checks a Config and fills in its defaults.
func (c Config) resolve() (service.Config, error) {
	resolved := service.Config{
		Home:     home.Home(c.Dir),
		HTTP:     cmp.Or(c.HTTP, DefaultHTTP),
		MQTT:     cmp.Or(c.MQTT, DefaultMQTT),
		Hosts:    c.Hosts,
		Commands: c.AllowedCommands,
		Quota:    c.RunQuota,
		Reserve:  c.DiskReserve,
		Log:      cmp.Or(c.Log, slog.New(slog.DiscardHandler)),
	}
	if c.RunQuota < 0 || c.DiskReserve < 0 {
		return resolved, errors.New("Config.RunQuota and Config.DiskReserve cannot be negative")
	}
	var err error
	if c.Dir == "" {
		if resolved.Home, err = home.Find(); err != nil {
			return resolved, err
		}
	}
	prefix := cmp.Or(c.Prefix, string(protocol.DefaultPrefix))
	if resolved.Prefix, err = protocol.ParsePrefix(prefix); err != nil {
		return resolved, fmt.Errorf("Config.Prefix: %w", err)
	}
	if resolved.TLS, err = c.TLS.resolve(); err != nil {
		return resolved, fmt.Errorf("Config.TLS: %w", err)
	}
	if c.Certificate != nil {
		if resolved.Identity, err = trust.NewIdentity(*c.Certificate); err != nil {
			return resolved, fmt.Errorf("Config.Certificate: %w", err)
		}
	}
	if c.Broker != nil {
		if resolved.Broker, err = c.Broker.resolve(); err != nil {
			return resolved, fmt.Errorf("Config.Broker: %w", err)
		}
	}
	if c.Influx != nil {
		if resolved.Influx, err = c.Influx.resolve(); err != nil {
			return resolved, fmt.Errorf("Config.Influx: %w", err)
		}
	}
	return resolved, nil
}

func (m TLSMode) resolve() (service.TLS, error) {
	switch m {
	case TLSBeyondLoopback:
		return service.BeyondLoopback, nil
	case TLSAlways:
		return service.Always, nil
	case TLSNever:
		return service.Never, nil
	}
	return 0, fmt.Errorf("%d is not a TLSMode", m)
}

func (b Broker) resolve() (*mqtt.Broker, error) {
	resolved, err := mqtt.ParseBroker(b.URL)
	if err != nil {
		return nil, err
	}
	if b.CA != "" && !resolved.Encrypted() {
		return nil, errors.New("a CA is for a broker with TLS: use mqtts://")
	}
	resolved.User = cmp.Or(b.User, resolved.User)
	resolved.Password = b.Password
	resolved.CA = b.CA
	return &resolved, nil
}

func (i Influx) resolve() (*influx.Config, error) {
	url, err := influx.ParseURL(i.URL)
	if err != nil {
		return nil, err
	}
	limit := cmp.Or(i.QueueBytes, influx.DefaultLimit)
	if limit < influx.LeastLimit {
		return nil, fmt.Errorf("a queue of %d bytes is too small: give at least %d", limit, influx.LeastLimit)
	}
	target := influx.Target{
		URL:          url,
		Organisation: cmp.Or(i.Organisation, influx.OrganisationIn(i.URL)),
		Bucket:       cmp.Or(i.Bucket, influx.DefaultBucket),
		Token:        i.Token,
	}
	return &influx.Config{Target: target, Limit: limit}, nil
}
