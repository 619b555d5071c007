package trust

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// An Identity is a server's certificate and key.
type Identity struct{ tls.Certificate }

// NewIdentity checks that a certificate can be served.
func NewIdentity(certificate tls.Certificate) (*Identity, error) {
	if len(certificate.Certificate) == 0 || certificate.PrivateKey == nil {
		return nil, errors.New("it needs a certificate and its private key")
	}
	leaf, err := x509.ParseCertificate(certificate.Certificate[0])
	if err != nil {
		return nil, err
	}
	certificate.Leaf = leaf
	return &Identity{Certificate: certificate}, nil
}

// Load reads the site's own certificate and key from PEM files.
func Load(certificateFile, keyFile string) (*Identity, error) {
	certificateText, err := readPEM(certificateFile)
	if err != nil {
		return nil, err
	}
	keyText, err := readPEM(keyFile)
	if err != nil {
		return nil, err
	}
	certificate, err := tls.X509KeyPair(certificateText, keyText)
	if err != nil {
		return nil, fmt.Errorf("read %s and %s: %w", certificateFile, keyFile, err)
	}
	return NewIdentity(certificate)
}

// readPEM also takes a file that an editor has saved as UTF-16.
func readPEM(file string) ([]byte, error) {
	text, err := os.ReadFile(file)
	return []byte(plaintext.Decode(text)), err
}

// Keep reads the identity in a file, or makes one there for the given host names.
func Keep(file string, hosts []string) (*Identity, error) {
	if identity, err := Load(file, file); !errors.Is(err, fs.ErrNotExist) {
		return identity, err
	}
	text, err := generate(hosts)
	if err == nil {
		err = atomicfile.Write(file, text, 0o600)
	}
	if err != nil {
		return nil, fmt.Errorf("make a certificate: %w", err)
	}
	return Load(file, file)
}

// generate returns a self-signed certificate and its key, in PEM form.
func generate(hosts []string) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	// It lasts long, since a new one must be carried to every node.
	const validYears = 20
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "airloop controller"},
		NotBefore:   time.Now().AddDate(0, 0, -1), // for clients whose clocks are behind
		NotAfter:    time.Now().AddDate(validYears, 0, 0),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}),
	), nil
}

// Config serves the identity.
func (i *Identity) Config() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{i.Certificate}, MinVersion: tls.VersionTLS12}
}

// Pinned is the anchor that knows just this certificate.
func (i *Identity) Pinned() Anchor { return Anchor{Pin: Fingerprint(i.Leaf.Raw)} }

// Anchor is what to give clients that reach the server by a host name. It has no
// pin if the system's authorities vouch for the certificate, so that it can be renewed.
func (i *Identity) Anchor(host string) Anchor {
	var chain []*x509.Certificate
	for _, der := range i.Certificate.Certificate {
		if certificate, err := x509.ParseCertificate(der); err == nil {
			chain = append(chain, certificate)
		}
	}
	if (Anchor{}).verify(host, chain) == nil {
		return Anchor{}
	}
	return i.Pinned()
}
