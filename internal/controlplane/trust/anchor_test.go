package trust

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"path/filepath"
	"testing"
)

func newIdentity(t *testing.T, host string) *Identity {
	t.Helper()
	identity, err := Keep(filepath.Join(t.TempDir(), "identity.pem"), []string{host})
	if err != nil {
		t.Fatal(err)
	}
	return identity
}

// asAuthority trusts a self-signed certificate as its own authority.
func asAuthority(identity *Identity) Anchor {
	return Anchor{CA: string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: identity.Leaf.Raw}))}
}

func TestAnAnchorTrustsOnlyItsOwnServer(t *testing.T) {
	server := newIdentity(t, "console.test")
	other := newIdentity(t, "console.test")
	handshake := tls.ConnectionState{PeerCertificates: []*x509.Certificate{server.Leaf}}
	for _, c := range []struct {
		name    string
		anchor  Anchor
		url     string
		trusted bool
	}{
		{name: "its pin, by any name", anchor: server.Pinned(), url: "https://alias.test", trusted: true},
		{name: "another pin", anchor: other.Pinned(), url: "https://console.test"},
		{name: "its authority", anchor: asAuthority(server), url: "https://console.test:8780", trusted: true},
		{name: "its authority, by another name", anchor: asAuthority(server), url: "https://alias.test"},
		{name: "another authority", anchor: asAuthority(other), url: "https://console.test"},
		{name: "the system's authorities", url: "https://console.test"},
	} {
		if err := c.anchor.Config(c.url).VerifyConnection(handshake); (err == nil) != c.trusted {
			t.Errorf("with %s: %v, and trusted should be %v", c.name, err, c.trusted)
		}
	}
}
