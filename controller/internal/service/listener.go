package service

import (
	"cmp"
	"crypto/tls"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
)

// TLS says which listeners use it.
type TLS int

// These are the values of controller.TLSMode, which describes them.
const (
	BeyondLoopback TLS = iota
	Always
	Never
)

// A listener is one of the two addresses at which the service is reached.
type listener struct {
	scheme   string
	address  string
	identity *trust.Identity // nil without TLS
}

// newListener decides whether an address gets TLS, and makes a certificate if one is needed.
func (s *Service) newListener(scheme, address string) (listener, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return listener{}, err
	}
	exposed := !resolved.IP.IsLoopback()
	encrypted := s.TLS == Always || (s.TLS == BeyondLoopback && exposed)
	if !encrypted {
		if exposed {
			s.Log.Warn("open beyond this machine without TLS: credentials travel in the clear", scheme, address)
		}
		return listener{scheme: scheme, address: address}, nil
	}
	if s.Identity == nil {
		s.Identity, err = trust.Keep(s.Home.Path(home.Certificate), s.hostNames())
	}
	return listener{scheme: scheme + "s", address: address, identity: s.Identity}, err
}

func (l listener) tls() *tls.Config {
	if l.identity == nil {
		return nil
	}
	return l.identity.Config()
}

// at returns the URL, with the given host if the listener is on every interface.
func (l listener) at(anyHost string) (url, host string) {
	host, port, _ := net.SplitHostPort(l.address)
	if net.ParseIP(host).IsUnspecified() {
		host = anyHost
	}
	return l.scheme + "://" + net.JoinHostPort(host, port), host
}

// local is how this machine reaches the listener.
func (l listener) local() (url string, anchor trust.Anchor) {
	url, _ = l.at("127.0.0.1")
	if l.identity != nil {
		anchor = l.identity.Pinned()
	}
	return url, anchor
}

// public is how others reach a listener.
func (s *Service) public(l listener) (url string, anchor trust.Anchor) {
	bound, port, _ := net.SplitHostPort(l.address)
	if len(s.Hosts) > 0 && !net.ParseIP(bound).IsLoopback() {
		l.address = net.JoinHostPort(s.Hosts[0], port)
	}
	url, host := l.at(s.hostNames()[0])
	if l.identity != nil {
		anchor = l.identity.Anchor(host)
	}
	return url, anchor
}

// Addresses say how people and nodes reach the service.
type Addresses struct {
	HTTP   string
	Broker string
	Pin    string // empty if clients need none
}

// Addresses returns what to tell people and nodes.
func (s *Service) Addresses() Addresses {
	webURL, webAnchor := s.public(s.web)
	if s.broker == nil {
		return Addresses{HTTP: webURL, Broker: s.Reach.Broker.URL, Pin: webAnchor.Pin}
	}
	brokerURL, brokerAnchor := s.public(s.agents)
	return Addresses{HTTP: webURL, Broker: brokerURL, Pin: cmp.Or(webAnchor.Pin, brokerAnchor.Pin)}
}

// hostNames lists this machine's names, with the one to tell others first.
func (s *Service) hostNames() []string {
	names := slices.Clone(s.Hosts)
	if own, err := os.Hostname(); err == nil && usableHostName(own) {
		names = append(names, own)
	}
	return append(names, "localhost")
}

// usableHostName leaves out what no certificate can hold: names that are not ASCII, and Linux's "(none)".
func usableHostName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r > '~' || r == '(' })
}

// ownHost reports whether a request's Host is this machine. A page on another site
// that has had its name pointed here still sends that name.
func (s *Service) ownHost(hostport string) bool {
	host, _, err := net.SplitHostPort(hostport)
	if err != nil {
		host = strings.Trim(hostport, "[]")
	}
	host = strings.TrimSuffix(host, ".")
	if host == "" {
		return false
	}
	if net.ParseIP(host) != nil {
		return true
	}
	if s.Identity != nil && s.Identity.Leaf.VerifyHostname(host) == nil {
		return true
	}
	listening, _, _ := net.SplitHostPort(s.HTTP)
	names := append(s.hostNames(), listening)
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, host) })
}
