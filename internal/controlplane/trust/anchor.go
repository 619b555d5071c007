// Package trust is TLS between the controller and its clients: the certificate
// that it serves, and how a client knows it.
package trust

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// An Anchor is how a client knows its server. The zero one uses the system's authorities.
type Anchor struct {
	// Pin is the certificate's SHA-256 fingerprint. With one, neither names nor dates
	// are checked, so a node whose clock says 1970 still connects.
	Pin string `json:"pin,omitempty"`
	// CA is the PEM of the site's own authority.
	CA string `json:"ca,omitempty"`
}

// An Error says that a server's certificate was not the one expected.
type Error struct {
	Presented string // its pin
	Cause     error
}

func (e *Error) Error() string {
	return fmt.Sprintf("the server's certificate, %s, is not trusted: %v", e.Presented, e.Cause)
}

// Fingerprint is the pin of a certificate.
func Fingerprint(der []byte) string {
	sum := sha256.Sum256(der)
	return "sha256:" + hex.EncodeToString(sum[:])
}

// ParsePin also reads a fingerprint as browsers and openssl show it.
func ParsePin(text string) (string, error) {
	digits := strings.ToLower(strings.TrimSpace(text))
	digits = strings.TrimPrefix(digits, "sha256")
	digits = strings.NewReplacer(":", "", " ", "").Replace(digits)
	if sum, err := hex.DecodeString(digits); err != nil || len(sum) != sha256.Size {
		return "", errors.New("a pin is sha256: and 64 hexadecimal digits, as airloop controller prints it")
	}
	return "sha256:" + digits, nil
}

// CheckCA says whether a text can serve as an Anchor's CA.
func CheckCA(text string) error {
	if !x509.NewCertPool().AppendCertsFromPEM([]byte(text)) {
		return errors.New("it holds no certificate in PEM form")
	}
	return nil
}

// Config returns the TLS configuration for connections to the server at a URL.
func (a Anchor) Config(server string) *tls.Config {
	host := server
	if address, err := url.Parse(server); err == nil {
		host = address.Hostname()
	}
	return &tls.Config{
		ServerName: host,
		// The usual check is not skipped: VerifyConnection replaces it.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if err := a.verify(host, state.PeerCertificates); err != nil {
				return &Error{Presented: Fingerprint(state.PeerCertificates[0].Raw), Cause: err}
			}
			return nil
		},
	}
}

func (a Anchor) verify(host string, chain []*x509.Certificate) error {
	if a.Pin != "" {
		if a.Pin != Fingerprint(chain[0].Raw) {
			return fmt.Errorf("the pin is %s", a.Pin)
		}
		return nil
	}
	options := x509.VerifyOptions{DNSName: host, Intermediates: x509.NewCertPool()}
	for _, certificate := range chain[1:] {
		options.Intermediates.AddCert(certificate)
	}
	if a.CA != "" {
		options.Roots = x509.NewCertPool()
		options.Roots.AppendCertsFromPEM([]byte(a.CA))
	}
	_, err := chain[0].Verify(options)
	return err
}
