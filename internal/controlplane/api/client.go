package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
)

const (
	// answerTimeout is longer than the controller waits for a node.
	answerTimeout = 15 * time.Second
	maxAnswer     = 64 << 20
	// defaultPort is the controller's.
	defaultPort = "8780"
)

// A Client talks to one controller.
type Client struct {
	home.Login
	http *http.Client
}

// NewClient makes no connection yet.
func NewClient(login home.Login) Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig, transport.ResponseHeaderTimeout = login.Config(login.URL), answerTimeout
	// A controller never redirects, and a token should go nowhere else.
	return Client{login, &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}}
}

// ParseURL reads a URL, or just host[:port], which means TLS unless the host is this machine.
func ParseURL(text string) (string, error) {
	bare := !strings.Contains(text, "://")
	if bare {
		text = "https://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil || u.RawQuery != "" || u.Scheme != "http" && u.Scheme != "https" {
		return "", errors.New("a controller's address looks like https://host:8780")
	}
	if bare && u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), defaultPort)
	}
	if bare && (u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback()) {
		u.Scheme = "http"
	}
	return u.Scheme + "://" + u.Host + strings.TrimRight(u.Path, "/"), nil
}

// Get asks for a route under Root.
func Get[Answer any](ctx context.Context, c Client, path string) (Answer, error) {
	return call[Answer](ctx, c, http.MethodGet, path, nil)
}

// Post sends JSON to a route under Root.
func Post[Answer, Request any](ctx context.Context, c Client, path string, request Request) (answer Answer, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return answer, err
	}
	return call[Answer](ctx, c, http.MethodPost, path, body)
}

func call[T any](ctx context.Context, c Client, method, path string, body []byte) (answer T, err error) {
	text, err := c.read(ctx, method, path, body)
	if err == nil && json.Unmarshal(text, &answer) != nil {
		err = fmt.Errorf("%s does not answer as an airloop controller does", c.URL)
	}
	return answer, err
}

func (c Client) read(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*answerTimeout)
	defer cancel()
	answer, err := c.open(ctx, method, path, body)
	if err != nil {
		return nil, err
	}
	defer answer.Close()
	return io.ReadAll(io.LimitReader(answer, maxAnswer))
}

func (c Client) open(ctx context.Context, method, path string, body []byte) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.URL+Root+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("reach the controller at %s: %w", c.URL, errors.Unwrap(err))
	} else if response.StatusCode/100 == 2 {
		return response.Body, nil
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, 1<<20))
	refusal := &Error{Status: response.StatusCode}
	if bytes.Contains(text, []byte("HTTP request to an HTTPS server")) {
		refusal.Message = c.URL + " speaks TLS: use https://"
	} else if json.Unmarshal(text, refusal) != nil || refusal.Message == "" {
		refusal.Message = fmt.Sprintf("%s answered %s: is it an airloop controller?", c.URL, response.Status)
	}
	return nil, refusal
}

// CheckAnchor refuses a pin or an authority that would go unused, because the address has no TLS.
func CheckAnchor(address string, anchor trust.Anchor) error {
	if anchor != (trust.Anchor{}) && !strings.HasPrefix(address, "https:") {
		return errors.New("a certificate is checked only at an https:// address")
	}
	return nil
}
