package api

import (
	"errors"
	"net"
	"net/url"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/trust"
)

var errAddress = errors.New("a controller's address looks like https://host:8780")

// ParseURL reads a URL, or just host[:port], which means TLS unless the host is this machine.
func ParseURL(text string) (string, error) {
	bare := !strings.Contains(text, "://")
	if bare {
		text = "https://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil || u.RawQuery != "" {
		return "", errAddress
	}
	if u.Scheme != "http" && u.Scheme != "https" {
		return "", errAddress
	}
	if bare && u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), defaultPort)
	}
	if bare && (u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback()) {
		u.Scheme = "http"
	}
	return u.Scheme + "://" + u.Host + strings.TrimRight(u.Path, "/"), nil
}

// CheckAnchor refuses a pin or an authority that would go unused, because the address has no TLS.
func CheckAnchor(address string, anchor trust.Anchor) error {
	if anchor != (trust.Anchor{}) && !strings.HasPrefix(address, "https:") {
		return errors.New("a certificate is checked only at an https:// address")
	}
	return nil
}
