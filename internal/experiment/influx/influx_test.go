package influx

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
)

// A database stores the good points of a batch, as InfluxDB does.
type database struct {
	mu       sync.Mutex
	status   int // if it is away
	points   map[string]bool
	requests int
}

func (d *database) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.requests++
	if d.status != 0 {
		http.Error(w, "refused "+r.Header.Get("Authorization"), d.status)
		return
	}
	dropped := 0
	for point := range strings.SplitSeq(string(body), "\n") {
		if strings.HasPrefix(point, string(metric.Noise.Name)) {
			dropped++
		} else {
			d.points[point] = true
		}
	}
	if dropped > 0 {
		http.Error(w, fmt.Sprint("partial write: field type conflict dropped=", dropped), http.StatusBadRequest)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func (d *database) answer(status int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.status = status
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var run = &results.Summary{
	Version: results.Version,
	Name:    `a b,c=d\`,
	Run:     "r1",
	Started: time.Unix(1_700_000_000, 0),
}

// setUp returns a database, the Config of an exporter to it, and a results folder with so many rows.
func setUp(t *testing.T, rows int) (*database, Config, string) {
	d := &database{points: map[string]bool{}}
	server := httptest.NewServer(d)
	t.Cleanup(server.Close)
	folder, err := results.Create(t.TempDir(), nil, run)
	check(t, err)
	defer folder.Close()
	var all []results.Row
	for i := range rows {
		at := time.Duration(i) * time.Millisecond
		all = append(all, results.Row{Time: at, Metric: setting.Power.Record.Name, Node: "n1", Value: float64(i)})
	}
	check(t, folder.Record(all))
	config := Config{
		Target:  Target{URL: server.URL, Bucket: "b", Token: "s3cret"},
		Dir:     t.TempDir(),
		Limit:   LeastLimit,
		Log:     slog.New(slog.DiscardHandler),
		Lasting: true,
	}
	return d, config, folder.Path
}

func start(t *testing.T, config Config) *Exporter {
	x, err := Start(config)
	check(t, err)
	return x
}

func await(t *testing.T, x *Exporter, holds func(*Status) bool) {
	t.Helper()
	for limit := time.Now().Add(time.Minute); !holds(x.Status()); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("the status stays %+v", x.Status())
		}
	}
}

func TestARowBecomesOnePoint(t *testing.T) {
	row := results.Row{Time: 1500 * time.Millisecond, Metric: metric.Received.Name, Node: "n1", Flow: "f", Peer: "n2", Value: 3}
	const want = `received_pps,experiment=a\ b\,c\=d/,flow=f,node=n1,peer=n2,run=r1,schema=1 ` +
		`value=3,elapsed_s=1.5 1700000001500000000`
	if got := line(run, row); got != want {
		t.Errorf("got %s", got)
	}
	row.Value = math.NaN()
	if line(run, row) != "" {
		t.Error("a NaN would fail its whole batch")
	}
}

func TestTheQueueOutlastsAnOutageAndItsProcess(t *testing.T) {
	for _, status := range []int{http.StatusServiceUnavailable, http.StatusUnauthorized, http.StatusNotFound} {
		d, config, folder := setUp(t, 3000)
		d.answer(status)
		x := start(t, config)
		x.Follow(folder)()
		await(t, x, func(s *Status) bool { return s.Queued == 3000 && s.Error != "" })
		if strings.Contains(x.Status().Error, config.Token) {
			t.Errorf("the token shows in %s", x.Status().Error)
		}
		beside := start(t, config)
		beside.Close()
		if beside.Status().Queued > 0 {
			t.Error("a queue was taken from a live process")
		}
		x.Close()
		d.answer(0)
		x = start(t, config)
		await(t, x, func(s *Status) bool { return s.Queued == 0 })
		x.Close()
		if len(d.points) != 3000 || x.Status().Tally != (Tally{Sent: 3000}) {
			t.Errorf("%d points, and %+v", len(d.points), x.Status())
		}
	}
}

func TestOnlyAnOutageOverflowsTheQueue(t *testing.T) {
	const rows = 30_000
	d, config, folder := setUp(t, rows)
	x := start(t, config)
	defer x.Close()
	x.Follow(folder)()
	await(t, x, func(s *Status) bool { return s.Sent == rows && s.Dropped == 0 })

	d.answer(http.StatusBadGateway)
	x.Follow(folder)()
	await(t, x, func(s *Status) bool { return s.Queued+s.Dropped == rows })
	if s := x.Status(); s.Queued*90 > LeastLimit || s.Cause != "the queue was full" {
		t.Errorf("the status is %+v", s)
	}
	d.answer(0)
	await(t, x, func(s *Status) bool { return s.Sent+s.Dropped == 2*rows && s.Queued == 0 })
}

func TestRejectedPointsAreCountedAndBlockNothing(t *testing.T) {
	d, config, _ := setUp(t, 0)
	w := newWriter(config.Target)
	rapid.Check(t, func(t *rapid.T) {
		d.points = map[string]bool{}
		d.requests = 0
		var batch []string
		var want Tally
		anyMetric := rapid.SampledFrom([]metric.Name{metric.Delay.Name, metric.Noise.Name, setting.Power.Record.Name})
		for i, name := range rapid.SliceOfN(anyMetric, 1, 300).Draw(t, "metrics") {
			batch = append(batch, line(run, results.Row{Time: time.Duration(i), Metric: name}))
			if name == metric.Noise.Name {
				want.Dropped++
			} else {
				want.Sent++
			}
		}
		got, err := w.write(context.Background(), batch)
		got.Cause = ""
		if err != nil || got != want || int64(len(d.points)) != want.Sent || d.requests > 40 {
			t.Fatalf("got %+v in %d requests (%v), want %+v", got, d.requests, err, want)
		}
	})
}
