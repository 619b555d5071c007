package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/airloop/airloop/internal/host/home"
)

const (
	// answerTimeout is longer than the controller waits for a node.
	answerTimeout = 15 * time.Second
	// maxAnswer and maxRefusal bound, in bytes, what is read of an answer and of an error.
	maxAnswer  = 64 << 20
	maxRefusal = 1 << 20
	// defaultPort is the one on which a controller listens unless it is told otherwise.
	defaultPort = "8780"
)

// A Client talks to one controller.
type Client struct {
	home.Login
	http *http.Client
}

// NewClient returns a client that has made no connection yet.
func NewClient(login home.Login) Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = login.Config(login.URL)
	transport.ResponseHeaderTimeout = answerTimeout
	// A controller never redirects, and a token should go nowhere else.
	noRedirects := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return Client{Login: login, http: &http.Client{Transport: transport, CheckRedirect: noRedirects}}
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

// open sends a request, and returns the answer's body if its status is 2xx.
func (c Client) open(ctx context.Context, method, path string, body []byte) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.URL+Root+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("reach the controller at %s: %w", c.URL, errors.Unwrap(err))
	}
	if response.StatusCode >= http.StatusOK && response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	return nil, c.readRefusal(response)
}

func (c Client) readRefusal(response *http.Response) *Error {
	refusal := &Error{Status: response.StatusCode}
	if wantsTLS(response) {
		refusal.Message = c.URL + " speaks TLS: use https://"
		return refusal
	}
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxRefusal))
	if json.Unmarshal(text, refusal) != nil || refusal.Message == "" {
		refusal.Message = fmt.Sprintf("%s answered %s: is it an airloop controller?", c.URL, response.Status)
	}
	return refusal
}

// wantsTLS recognises how Go's TLS server answers plain HTTP: with an HTTP/1.0 400 that has no headers.
func wantsTLS(response *http.Response) bool {
	return response.StatusCode == http.StatusBadRequest && !response.ProtoAtLeast(1, 1) && len(response.Header) == 0
}
