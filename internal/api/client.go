package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	requestTimeout = 10 * time.Second
	maxAnswer      = 64 << 20
)

// A Client talks to one controller.
type Client struct {
	URL   string
	Token string
}

// ParseURL reads http://host:port, https://host, or just host:port.
func ParseURL(text string) (string, error) {
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil || u.RawQuery != "" || u.Scheme != "http" && u.Scheme != "https" {
		return "", errors.New("a controller's address looks like http://host:8780")
	}
	return u.Scheme + "://" + u.Host + strings.TrimRight(u.Path, "/"), nil
}

// About asks whether the controller is there, and takes the token.
func (c Client) About(ctx context.Context) (About, error) {
	return call[About](ctx, c, http.MethodGet, "/controller", nil)
}

// Start sends the text of an experiment.
func (c Client) Start(ctx context.Context, experiment []byte) (Run, error) {
	return call[Run](ctx, c, http.MethodPost, "/runs", experiment)
}

// Run asks how far a run has got.
func (c Client) Run(ctx context.Context, id string) (Run, error) {
	return call[Run](ctx, c, http.MethodGet, "/runs/"+url.PathEscape(id), nil)
}

// Stop interrupts a run.
func (c Client) Stop(ctx context.Context, id string) (Run, error) {
	return call[Run](ctx, c, http.MethodPost, "/runs/"+url.PathEscape(id)+"/stop", nil)
}

// Metrics returns the next whole lines of a run's metrics.csv, from a byte offset.
func (c Client) Metrics(ctx context.Context, id string, offset int64) ([]byte, error) {
	return c.do(ctx, http.MethodGet, fmt.Sprintf("/runs/%s/metrics?offset=%d", url.PathEscape(id), offset), nil)
}

func call[T any](ctx context.Context, c Client, method, path string, body []byte) (answer T, err error) {
	text, err := c.do(ctx, method, path, body)
	if err == nil && json.Unmarshal(text, &answer) != nil {
		err = fmt.Errorf("%s does not answer as an airloop controller does", c.URL)
	}
	return answer, err
}

func (c Client) do(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, c.URL+Root+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("reach the controller at %s: %w", c.URL, errors.Unwrap(err))
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil || response.StatusCode/100 == 2 {
		return text, err
	}
	refusal := &Error{Status: response.StatusCode}
	if json.Unmarshal(text, refusal) != nil || refusal.Message == "" {
		refusal.Message = fmt.Sprintf("%s answered %s: is it an airloop controller?", c.URL, response.Status)
	}
	return nil, refusal
}
