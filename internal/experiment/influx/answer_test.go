package influx

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

// inMemory is a server without a socket, which lets a test run in synctest's time.
type inMemory http.HandlerFunc

func (serve inMemory) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	serve(recorder, r)
	response := recorder.Result()
	response.Request = r
	return response, nil
}

func targetOf(serve inMemory) Target {
	return Target{URL: "http://127.0.0.1:8086", Bucket: "b", Token: "s3cret", transport: serve}
}

func pointsIn(r *http.Request) []string {
	body, _ := io.ReadAll(r.Body)
	return strings.Split(string(body), "\n")
}

// pointsOf returns so many points of a metric, a millisecond apart.
func pointsOf(name metric.Name, count int) []string {
	var points []string
	for i := range count {
		points = append(points, line(run, results.Row{Time: time.Duration(i) * time.Millisecond, Metric: name, Node: "n1"}))
	}
	return points
}

func TestOnly204MeansStored(t *testing.T) {
	for _, test := range []struct {
		status int
		body   string
		want   string
	}{
		{status: 200, body: "<!doctype html><title>InfluxDB</title>", want: `200 OK: a web page titled "InfluxDB"`},
		{status: 200, body: "", want: "200 OK; InfluxDB answers a write with 204"},
		{status: 202, body: `{"status":"queued"}`, want: `202 Accepted: {"status":"queued"}`},
	} {
		w := newWriter(targetOf(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(test.status)
			io.WriteString(w, test.body)
		}))
		tally, err := w.write(t.Context(), pointsOf("a", 641))
		if tally != (Tally{}) || !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("got %+v and %v, want %s", tally, err, test.want)
		}
	}
}

func TestARedirectIsFollowedOnlyAsAWriteToTheSameServer(t *testing.T) {
	for _, test := range []struct {
		status   int
		to       string
		followed bool
	}{
		{status: 302, to: "http://127.0.0.1:8086/login"},
		{status: 307, to: "http://127.0.0.1:8086/login"},
		{status: 301, to: "https://127.0.0.1:8086/api/v2/write"},
		{status: 307, to: "http://127.0.0.1:3000/api/v2/write"},
		{status: 308, to: "https://127.0.0.2/api/v2/write"},
		{status: 308, to: "https://127.0.0.1/api/v2/write", followed: true},
		{status: 307, to: "http://127.0.0.1:8086/db/api/v2/write", followed: true},
	} {
		followed := false
		w := newWriter(targetOf(func(w http.ResponseWriter, r *http.Request) {
			if !r.URL.Query().Has("session") {
				http.Redirect(w, r, test.to+"?session=private", test.status)
				return
			}
			followed = true
			if r.Body != nil && r.Header.Get("Authorization") == "Token s3cret" && len(pointsIn(r)) == 3 {
				w.WriteHeader(http.StatusNoContent)
			}
		}))
		_, err := w.write(t.Context(), pointsOf("a", 3))
		explained := strings.Contains(fmt.Sprint(err), "a redirect to "+test.to+";")
		if followed != test.followed || (followed && err != nil) || (!followed && !explained) {
			t.Errorf("%+v: followed is %v, with %v", test, followed, err)
		}
	}
}

func TestAnAddressFromABrowserIsUnderstood(t *testing.T) {
	const id = "0a1b2c3d4e5f6071"
	for address, want := range map[string]Target{
		"db:8086/orgs/" + id: {URL: "http://db:8086", Organisation: id},
		"https://lab/influx/orgs/" + id + "/data-explorer?bucket=b": {URL: "https://lab/influx", Organisation: id},
		"http://db:8086/api/v2/write":                               {URL: "http://db:8086"},
		"http://lab/orgs/wireless":                                  {URL: "http://lab/orgs/wireless"},
		"http://db:8086/write?p=password":                           {},
	} {
		url, _ := ParseURL(address)
		if got := (Target{URL: url, Organisation: OrganisationIn(address)}); got != want {
			t.Errorf("%s gives %+v, want %+v", address, got, want)
		}
	}
}

func TestAServersTextIsSafeToShow(t *testing.T) {
	w := newWriter(targetOf(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"message":"\u001b[2J\u009b\u202eno\u0007 s3cret `+strings.Repeat("x", 9000)+`"}`, http.StatusForbidden)
	}))
	_, err := w.write(t.Context(), pointsOf("a", 1))
	text := fmt.Sprint(err)
	unprintable := strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
	if unprintable || !strings.Contains(text, "no (the token) x") || len(text) > 400 {
		t.Errorf("the error is %q", text)
	}
}

func TestAPauseLastsAsLongAsAsked(t *testing.T) {
	for _, test := range []struct {
		status     int
		retryAfter string
		date       string
		want       time.Duration
	}{
		{status: 429, retryAfter: "90", want: 90 * time.Second},
		{status: 503, retryAfter: "7", want: 7 * time.Second},
		// synctest's clock starts with the year 2000.
		{status: 429, retryAfter: "Sat, 01 Jan 2000 00:02:00 GMT", want: 2 * time.Minute},
		{
			status:     503,
			retryAfter: "Mon, 01 Jan 1990 00:00:40 GMT",
			date:       "Mon, 01 Jan 1990 00:00:00 GMT",
			want:       40 * time.Second,
		},
		{status: 429, retryAfter: "Mon, 01 Jan 1990 00:00:00 GMT", want: time.Second},
		{status: 429, retryAfter: "Fri, 31 Dec 9999 23:59:59 GMT", want: 15 * time.Minute},
		{status: 429, retryAfter: "99999999999999999999999", want: 15 * time.Minute},
		{status: 429, retryAfter: "0", want: time.Second},
		{status: 429, retryAfter: "-5", want: time.Second},
		{status: 429, retryAfter: "", want: time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			requests := 0
			w := newWriter(targetOf(func(w http.ResponseWriter, _ *http.Request) {
				requests++
				if requests > 1 {
					w.WriteHeader(http.StatusNoContent)
					return
				}
				w.Header().Set("Retry-After", test.retryAfter)
				w.Header().Set("Date", test.date)
				w.WriteHeader(test.status)
			}))
			tally, err := w.write(t.Context(), pointsOf("a", 3))
			if err != nil || tally.Sent != 3 || time.Since(began) != test.want {
				t.Errorf("%+v: got %+v and %v after %v", test, tally, err, time.Since(began))
			}
		})
	}
}
