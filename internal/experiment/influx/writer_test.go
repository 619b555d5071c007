package influx

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

// A pickyServer rejects the measurement "bad", in the manner of one version of InfluxDB.
type pickyServer struct {
	status int
	// message has {N} where the count of rejected points goes.
	message string
	// allOrNothing keeps it from storing the good points of a request that has bad ones.
	allOrNothing bool

	stored   map[string]bool
	requests int
}

func (s *pickyServer) serve(w http.ResponseWriter, r *http.Request) {
	s.requests++
	points := pointsIn(r)
	good := slices.DeleteFunc(slices.Clone(points), func(point string) bool { return strings.HasPrefix(point, "bad,") })
	bad := len(points) - len(good)
	if bad == 0 || !s.allOrNothing {
		for _, point := range good {
			s.stored[point] = true
		}
	}
	if bad == 0 {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	w.WriteHeader(s.status)
	json.NewEncoder(w).Encode(map[string]string{"message": strings.ReplaceAll(s.message, "{N}", fmt.Sprint(bad))})
}

func TestRejectedPointsAreCountedExactlyInFewRequests(t *testing.T) {
	const conflict = `partial write: field type conflict: input field "value" on measurement "bad" is type float, ` +
		`already exists as type integer dropped={N}`
	for name, test := range map[string]struct {
		server   pickyServer
		bucket   string
		requests int
	}{
		"1.8": {server: pickyServer{status: 400, message: conflict}, requests: 1},
		"2":   {server: pickyServer{status: 422, message: "failure writing points to database: " + conflict}, requests: 1},
		"1.12, with a misleading bucket": {
			server:   pickyServer{status: 400, message: conflict + " for database: x dropped=1 for retention policy: autogen"},
			bucket:   "x dropped=1",
			requests: 1,
		},
		"1.12, with a misleading experiment": {
			server: pickyServer{
				status:  400,
				message: `partial write: invalid unicode: "self-organization max-values-per-tag dropped=2 " dropped={N}`,
			},
			requests: 1,
		},
		"1.8, without a count": {
			server:   pickyServer{status: 400, message: "partial write: unable to parse 'self-organization' dropped=0"},
			requests: 10,
		},
		"3": {
			server: pickyServer{
				status:       400,
				message:      "write buffer error: parsing for line protocol failed",
				allOrNothing: true,
			},
			requests: 10,
		},
		"unknown words": {server: pickyServer{status: 400, message: "no", allOrNothing: true}, requests: 15},
	} {
		t.Run(name, func(t *testing.T) {
			server := test.server
			server.stored = map[string]bool{}
			target := targetOf(server.serve)
			target.Bucket = test.bucket
			batch := slices.Concat(pointsOf("a", 1370), pointsOf("bad", 634), pointsOf("c", 1000), pointsOf("d", 1000))
			got, err := newWriter(target).write(t.Context(), batch)
			if err != nil || got.Sent != 3370 || got.Dropped != 634 || len(server.stored) != 3370 {
				t.Errorf("got %+v and %v, with %d stored", got, err, len(server.stored))
			}
			if server.requests > test.requests {
				t.Errorf("it took %d requests, want at most %d", server.requests, test.requests)
			}
		})
	}
}

func TestARefusalOfTheDatabaseDropsNothing(t *testing.T) {
	for body, status := range map[string]int{
		`{"error":"Adding a new database would exceed limit of 5 databases"}`:                      422,
		`{"code":"invalid","message":"invalid character in database name: must be ASCII"}`:         400,
		`{"code":"invalid","message":"Please provide either orgID or org"}`:                        400,
		`{"error":"partial write: max-series-per-database limit exceeded: (1000000) dropped=100"}`: 400,
		`{"error":"partial write: shard 7 is pending deletion dropped=100"}`:                       400,
		`{"error":"parsing failed for write_lp endpoint",` +
			`"data":{"error_message":"Update to schema would exceed number of tables limit of 2000 tables"}}`: 400,
		"Client sent an HTTP request to an HTTPS server.": 400,
		"words that no version has used":                  422,
		"a proxy that takes no body at all":               413,
	} {
		for _, workedBefore := range []bool{false, true} {
			refusing := !workedBefore
			requests := 0
			w := newWriter(targetOf(func(w http.ResponseWriter, _ *http.Request) {
				if !refusing {
					w.WriteHeader(http.StatusNoContent)
					return
				}
				requests++
				w.WriteHeader(status)
				io.WriteString(w, body)
			}))
			if workedBefore {
				_, err := w.write(t.Context(), pointsOf("a", 1))
				check(t, err)
			}
			refusing = true
			tally, err := w.write(t.Context(), slices.Concat(pointsOf("a", 50), pointsOf("b", 50)))
			if err == nil || tally != (Tally{}) || requests > 10 {
				t.Errorf("%s gives %+v and %v, in %d requests", body, tally, err, requests)
			}
		}
	}
}

func TestDropsInTwoShardsAreBothCounted(t *testing.T) {
	var batch []string
	for _, day := range []time.Duration{0, 30 * 24 * time.Hour} {
		batch = append(batch, line(run, results.Row{Time: day, Metric: "a"}), line(run, results.Row{Time: day, Metric: "bad"}))
	}
	// InfluxDB answers with the error of the first shard that fails.
	server := pickyServer{status: 400, message: "partial write: field type conflict dropped=1", stored: map[string]bool{}}
	got, err := newWriter(targetOf(server.serve)).write(t.Context(), batch)
	if err != nil || got.Sent != 2 || got.Dropped != 2 {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestRequestsShrinkToWhatTheServerTakes(t *testing.T) {
	const mostPoints = 10
	taken := 0
	refusals := 0
	w := newWriter(targetOf(func(w http.ResponseWriter, r *http.Request) {
		count := len(pointsIn(r))
		if count > mostPoints {
			refusals++
			w.WriteHeader(http.StatusRequestEntityTooLarge)
			return
		}
		taken += count
		w.WriteHeader(http.StatusNoContent)
	}))
	for range 2 {
		got, err := w.write(t.Context(), pointsOf("a", 5000))
		if err != nil || got != (Tally{Sent: 5000}) {
			t.Fatalf("got %+v and %v", got, err)
		}
	}
	// Nine halvings take 5,000 down to 10, and the second batch needs none.
	if taken != 10_000 || refusals != 9 {
		t.Errorf("%d points were taken, after %d refusals", taken, refusals)
	}
}
