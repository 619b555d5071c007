package nodeagent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/loop"
)

// redialPeriod is the pause between attempts to reach a broker that is not up yet.
const redialPeriod = 2 * time.Second

// A Broker is an MQTT broker, and the node's login there.
type Broker struct {
	// URL is mqtt://host:port, or mqtts://host:port for TLS.
	URL      string
	User     string
	Password string
	// Pin is the fingerprint of the broker's certificate, as the controller gives it.
	Pin string
	// CA is the authority that signed the broker's certificate, in PEM form. Without a Pin
	// or a CA, the system's authorities are used.
	CA string
}

// ReadCredential reads the file that airloop enroll wrote for a node. It returns a Config
// with that node's Name, Broker and Prefix.
func ReadCredential(path string) (Config, error) {
	enrolment, err := home.ReadEnrolment(path)
	if err != nil {
		return Config{}, err
	}
	login := enrolment.Broker
	return Config{
		Name:   login.User,
		Broker: &Broker{URL: login.URL, User: login.User, Password: login.Password, Pin: login.Pin, CA: login.CA},
		Prefix: string(enrolment.Prefix),
	}, nil
}

// findBroker returns the Config's broker, or else the local controller's, and the prefix to use there.
func (c Config) findBroker() (mqtt.Broker, protocol.Prefix, error) {
	var broker mqtt.Broker
	usualPrefix := protocol.DefaultPrefix
	if c.Broker == nil {
		local, err := localController()
		if err != nil {
			return broker, "", err
		}
		broker = local.Broker
		broker.Moved = localBroker // A controller that restarts may listen on another port.
		usualPrefix = local.Prefix
	} else {
		var err error
		if broker, err = c.Broker.resolve(); err != nil {
			return broker, "", fmt.Errorf("Config.Broker: %w", err)
		}
	}
	prefix, err := protocol.ParsePrefix(cmp.Or(c.Prefix, string(usualPrefix)))
	if err != nil {
		return broker, "", fmt.Errorf("Config.Prefix: %w", err)
	}
	return broker, prefix, nil
}

func (b Broker) resolve() (mqtt.Broker, error) {
	resolved, err := mqtt.ParseBroker(b.URL)
	if err != nil {
		return resolved, err
	}
	if (b.Pin != "" || b.CA != "") && !resolved.Encrypted() {
		return resolved, errors.New("a Pin or a CA is for a broker with TLS: use mqtts://")
	}
	resolved.User = cmp.Or(b.User, resolved.User)
	resolved.Password = b.Password
	resolved.Pin = b.Pin
	resolved.CA = b.CA
	return resolved, nil
}

func localController() (home.Controller, error) {
	folder, err := home.Find()
	if err != nil {
		return home.Controller{}, err
	}
	return folder.Controller()
}

func localBroker() (mqtt.Broker, error) {
	local, err := localController()
	return local.Broker, err
}

// dial waits for a broker that is not up yet, since nodes often boot before it.
// It returns neither a client nor an error if the context is done first.
func dial(ctx context.Context, to mqtt.Broker, will *mqtt.Will, l *loop.Real, log *slog.Logger) (*mqtt.Client, error) {
	for attempt := 1; ; attempt++ {
		client, err := mqtt.Dial(to, will, l, log)
		if err == nil || errors.Is(err, mqtt.ErrCredentials) {
			return client, err
		}
		if attempt == 1 {
			log.Warn("waiting for the broker", "cause", err)
		}
		select {
		case <-ctx.Done():
			return nil, nil
		case <-time.After(redialPeriod):
		}
	}
}
