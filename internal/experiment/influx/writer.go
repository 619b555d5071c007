package influx

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	influxdb "github.com/influxdata/influxdb-client-go/v2"
	"github.com/influxdata/influxdb-client-go/v2/api"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
)

const (
	// batchSize is the number of points in a request that InfluxDB's manual advises.
	batchSize      = 5000
	timeoutSeconds = 10
	// maxSplits bounds the requests spent on finding the bad points of one batch.
	maxSplits = 200
	// maxExplanation is the most characters of a server's error that are passed on.
	maxExplanation = 300
)

// A Target is a bucket, and how to get at it.
type Target struct {
	URL          string
	Organisation string
	Bucket       string
	Token        string
}

// ParseURL reads http://host:8086, or just host:8086.
func ParseURL(text string) (string, error) {
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https"):
		return "", errors.New("InfluxDB's address looks like http://host:8086")
	case u.User != nil || u.RawQuery != "":
		return "", errors.New("every user of this machine can read a secret in the address: " +
			"give just http://host:8086, and set INFLUX_TOKEN")
	}
	// People paste the write endpoint, which the client adds by itself.
	path := strings.TrimRight(u.Path, "/")
	path = strings.TrimSuffix(path, "/write")
	path = strings.TrimSuffix(path, "/api/v2")
	return u.Scheme + "://" + u.Host + path, nil
}

type writer struct {
	Target
	client influxdb.Client
	api    api.WriteAPIBlocking // the other API loses points in an outage
}

func newWriter(t Target) *writer {
	options := influxdb.DefaultOptions().SetHTTPRequestTimeout(timeoutSeconds).SetLogLevel(0)
	client := influxdb.NewClientWithOptions(t.URL, t.Token, options)
	return &writer{Target: t, client: client, api: client.WriteAPIBlocking(t.Organisation, t.Bucket)}
}

// A Tally says what has become of points.
type Tally struct {
	Sent    int64 `json:"sent"`
	Dropped int64 `json:"dropped"`
	// Cause is why the latest was dropped.
	Cause string `json:"drop_cause,omitempty"`
}

func (t *Tally) add(more Tally) {
	t.Sent += more.Sent
	t.Dropped += more.Dropped
	if more.Dropped > 0 {
		t.Cause = more.Cause
	}
}

// InfluxDB gives the status 400 for bad points and for bad requests alike. Only its text tells them apart.
var (
	// misdirected matches a refusal that says nothing about the points.
	misdirected = regexp.MustCompile(`(?i)provide either org|organization|bucket required|database is required|` +
		`request to an HTTPS server|sent to HTTPS port`)
	// droppedCount matches the number of points that a partial write left out.
	droppedCount = regexp.MustCompile(`dropped=(\d+)`)
)

// write returns an error if the batch should be tried again later. InfluxDB does
// not say which points it rejects, so a rejected batch is halved until that is known.
func (w *writer) write(ctx context.Context, batch []string) (tally Tally, err error) {
	// Points are mostly rejected by measurement, which this puts side by side.
	parts := [][]string{slices.Sorted(slices.Values(batch))}
	for splits := 0; len(parts) > 0; {
		part := parts[0]
		parts = parts[1:]
		err := w.api.WriteRecord(ctx, part...)
		switch {
		case err == nil:
			tally.Sent += int64(len(part))
		case !rejected(err):
			return Tally{}, fmt.Errorf("write to bucket %q at %s: %s", w.Bucket, w.URL, w.explain(err))
		case len(part) > 1 && splits < maxSplits && !allDropped(err, len(part)):
			splits++
			parts = append(parts, part[:len(part)/2], part[len(part)/2:])
		default:
			tally.add(Tally{Dropped: int64(len(part)), Cause: "InfluxDB rejected them: " + w.explain(err)})
		}
	}
	return tally, nil
}

// rejected reports whether InfluxDB refused the points themselves, so that sending them again would not help.
func rejected(err error) bool {
	answer, answered := errors.AsType[*influxhttp.Error](err)
	if !answered {
		return false
	}
	switch answer.StatusCode {
	case http.StatusUnprocessableEntity, http.StatusRequestEntityTooLarge:
		return true
	case http.StatusBadRequest:
		return !misdirected.MatchString(answer.Message)
	}
	return false
}

func allDropped(err error, points int) bool {
	match := droppedCount.FindStringSubmatch(err.Error())
	return match != nil && match[1] == strconv.Itoa(points)
}

// explain returns a text that is safe to log, even if a server has echoed the request.
func (w *writer) explain(err error) string {
	if failed, unreached := errors.AsType[*url.Error](err); unreached {
		err = failed.Err
	}
	text := strings.Join(strings.Fields(err.Error()), " ")
	if w.Token != "" {
		text = strings.ReplaceAll(text, w.Token, "(the token)")
	}
	text = fmt.Sprintf("%.*s", maxExplanation, text)
	if answer, ok := errors.AsType[*influxhttp.Error](err); ok && answer.StatusCode == http.StatusUnauthorized {
		return text + ": set INFLUX_TOKEN, or give --influx-token-file"
	}
	return text
}
