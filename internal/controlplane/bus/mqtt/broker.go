package mqtt

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/trust"
)

// A Broker is an address and a login.
type Broker struct {
	URL      string `json:"url"`
	User     string `json:"user,omitempty"`
	Password string `json:"password,omitempty"`
	trust.Anchor
	// Moved, if set, is asked where the broker is now before each reconnection.
	Moved func() (Broker, error) `json:"-"`
}

var defaultPorts = map[string]string{"mqtt": "1883", "tcp": "1883", "mqtts": "8883", "ssl": "8883", "tls": "8883"}

// ParseBroker reads mqtt://[user@]host[:port], mqtts:// for TLS, or just host[:port].
func ParseBroker(text string) (Broker, error) {
	if !strings.Contains(text, "://") {
		text = "mqtt://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || strings.Trim(u.Path, "/") != "" {
		return Broker{}, errors.New("a broker's address looks like mqtt://host:1883")
	}
	if _, has := u.User.Password(); has {
		return Broker{}, errors.New("every user of this machine can read a password in the broker's address: " +
			"set AIRLOOP_MQTT_PASSWORD instead")
	}
	port, known := defaultPorts[u.Scheme]
	if !known {
		return Broker{}, fmt.Errorf("a broker's address starts with mqtt:// or mqtts://, not %s://", u.Scheme)
	}
	if u.Port() != "" {
		port = u.Port()
	}
	return Broker{URL: u.Scheme + "://" + net.JoinHostPort(u.Hostname(), port), User: u.User.Username()}, nil
}

// Encrypted reports whether the broker is reached over TLS.
func (b Broker) Encrypted() bool {
	scheme, _, _ := strings.Cut(b.URL, ":")
	return defaultPorts[scheme] == defaultPorts["mqtts"]
}
