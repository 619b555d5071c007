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

// The choices.
const (
	BeyondLoopback TLS = iota
	Always
	Never
)

// A listener is one of the two addresses at which the service is reached.
type listener struct {
	scheme, address string
	identity        *trust.Identity // nil without TLS
}

func (s *Service) newListener(scheme, address string) (l listener, err error) {
	l = listener{scheme: scheme, address: address}
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return l, err
	}
	switch open := !resolved.IP.IsLoopback(); {
	case s.TLS == Never && open:
		s.Log.Warn("open beyond this machine without TLS: credentials travel in the clear", scheme, address)
	case s.TLS == Always, s.TLS == BeyondLoopback && open:
		if s.Identity == nil {
			s.Identity, err = trust.Keep(s.Home.Path(home.Certificate), s.hostNames())
		}
		l.scheme, l.identity = scheme+"s", s.Identity
	}
	return l, err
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
	if url, _ = l.at("127.0.0.1"); l.identity != nil {
		anchor = l.identity.Pinned()
	}
	return url, anchor
}

// public is how others reach a listener.
func (s *Service) public(l listener) (url string, anchor trust.Anchor) {
	if host, port, _ := net.SplitHostPort(l.address); len(s.Hosts) > 0 && !net.ParseIP(host).IsLoopback() {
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

func (s *Service) hostNames() []string {
	names := slices.Clone(s.Hosts)
	if own, err := os.Hostname(); err == nil && own != "" && !strings.ContainsFunc(own, func(r rune) bool { return r > '~' || r == '(' }) {
		names = append(names, own)
	}
	return append(names, "localhost")
}

// ownHost reports whether a request's Host is this machine. A page on another site
// that has had its name pointed here still sends that name.
func (s *Service) ownHost(hostport string) bool {
	host, _, err := net.SplitHostPort(hostport)
	if err != nil {
		host = strings.Trim(hostport, "[]")
	}
	host = strings.TrimSuffix(host, ".")
	listening, _, _ := net.SplitHostPort(s.HTTP)
	return net.ParseIP(host) != nil || s.Identity != nil && s.Identity.Leaf.VerifyHostname(host) == nil ||
		host != "" && slices.ContainsFunc(append(s.hostNames(), listening), func(name string) bool { return strings.EqualFold(name, host) })
}
