package influx

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"
)

const (
	requestTimeout = 10 * time.Second
	maxRedirects   = 3
	// longestGuessedWait bounds the pause after a 429 that does not say how long to wait.
	longestGuessedWait = 30 * time.Second
	// BusyPatience is the longest that one request is repeated for a server that keeps asking for a pause.
	BusyPatience = time.Hour
	// maxExplanation is the most characters of a server's text that are passed on.
	maxExplanation = 300
)

// A WriteError says why points are still to be sent. The fault is not theirs.
type WriteError struct {
	target Target
	status int // 0 if nothing answered
	cause  string
}

func (e *WriteError) Error() string {
	return fmt.Sprintf("write to bucket %q at %s: %s", e.target.Bucket, e.target.URL, e.cause)
}

// A client makes write requests. InfluxDB's own client library takes any 2xx for success, and follows every redirect.
type client struct {
	Target
	http *http.Client
	// waiting is told of each pause that the server asks for.
	waiting func(length time.Duration, cause error)
}

func newClient(target Target) *client {
	transport := target.transport
	if transport == nil {
		transport = &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}
	}
	return &client{
		Target: target,
		http: &http.Client{
			Transport:     transport,
			Timeout:       requestTimeout,
			CheckRedirect: checkRedirect,
		},
		waiting: func(time.Duration, error) {},
	}
}

func (c *client) close() { c.http.CloseIdleConnections() }

// checkRedirect follows only what is still a write, to the same server or to that host's HTTPS.
// Any other redirect would lose the points, or hand them and the token to someone else.
func checkRedirect(next *http.Request, earlier []*http.Request) error {
	from := earlier[len(earlier)-1].URL
	to := next.URL
	stillWrite := next.Method == http.MethodPost && strings.HasSuffix(to.Path, writePath)
	sameServer := to.Scheme == from.Scheme && to.Host == from.Host
	upgrade := from.Scheme == "http" && to.Scheme == "https" && to.Hostname() == from.Hostname()
	if stillWrite && (sameServer || upgrade) && len(earlier) <= maxRedirects {
		return nil
	}
	return http.ErrUseLastResponse
}

// post sends points, and repeats the request after each pause that the server asks for.
// It returns an error in place of the verdicts busy and unavailable.
func (c *client) post(ctx context.Context, points []string) (answer, error) {
	body := strings.Join(points, "\n")
	giveUp := time.Now().Add(BusyPatience)
	guess := shortestWait
	for {
		a, err := c.postOnce(ctx, body)
		if err != nil {
			return a, &WriteError{target: c.Target, cause: c.safe(err.Error())}
		}
		if a.verdict != busy && a.verdict != unavailable {
			return a, nil
		}
		if a.verdict == unavailable || time.Now().After(giveUp) {
			return a, c.failure(a)
		}
		if a.wait == 0 {
			a.wait = guess
			guess = min(2*guess, longestGuessedWait)
		}
		c.waiting(a.wait, c.failure(a))
		if !sleep(ctx, nil, a.wait) {
			return a, ctx.Err()
		}
	}
}

func (c *client) postOnce(ctx context.Context, body string) (answer, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.writeURL(), strings.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	request.Header.Set("Content-Type", "text/plain; charset=utf-8")
	request.Header.Set("User-Agent", "airloop")
	if c.Token != "" {
		request.Header.Set("Authorization", "Token "+c.Token)
	}
	response, err := c.http.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return answer{}, failed.Err
	}
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	a := readAnswer(response, c.Bucket)
	if to, err := response.Location(); err == nil && isRedirect(a.status) {
		// The query is left out, because a login page's may hold a secret.
		a.text = "a redirect to " + to.Scheme + "://" + to.Host + to.Path
	}
	return a, nil
}

func isRedirect(status int) bool {
	return status >= http.StatusMultipleChoices && status < http.StatusBadRequest
}

// failure says what answered, and what the user can do about it.
func (c *client) failure(a answer) *WriteError {
	cause := c.describe(a)
	switch {
	case a.status < http.StatusBadRequest:
		cause += "; InfluxDB answers a write with 204, so give the address of its API, such as http://host:8086"
	case a.status == http.StatusUnauthorized:
		cause += "; set INFLUX_TOKEN, or give --influx-token-file"
	}
	return &WriteError{target: c.Target, status: a.status, cause: cause}
}

func (c *client) describe(a answer) string {
	status := strings.TrimSpace(fmt.Sprint(a.status, " ", http.StatusText(a.status)))
	if a.text == "" {
		return status
	}
	return status + ": " + c.safe(a.text)
}

// safe makes a server's text fit for a log or a terminal, even if it echoes the request.
func (c *client) safe(text string) string {
	if c.Token != "" {
		text = strings.ReplaceAll(text, c.Token, "(the token)")
	}
	words := strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	return fmt.Sprintf("%.*s", maxExplanation, strings.Join(words, " "))
}
