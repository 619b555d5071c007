package influx

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

// A meteredServer takes one request in each period, and says when to come back.
type meteredServer struct {
	next  time.Time
	taken int
	early int // requests that came before their time
}

const meteredPeriod = time.Minute

func (s *meteredServer) serve(w http.ResponseWriter, r *http.Request) {
	if time.Now().Before(s.next) {
		s.early++
		w.Header().Set("Retry-After", s.next.UTC().Format(http.TimeFormat))
		w.WriteHeader(http.StatusTooManyRequests)
		return
	}
	s.next = time.Now().Add(meteredPeriod).Truncate(time.Second)
	s.taken += len(pointsIn(r))
	w.WriteHeader(http.StatusNoContent)
}

func checked(t *testing.T, path string) *Folder {
	folder, err := CheckFolder(path)
	check(t, err)
	return folder
}

func TestAnUploadWaitsAsToldAndShowsItsProgress(t *testing.T) {
	_, _, path := setUp(t, 12_000)
	synctest.Test(t, func(t *testing.T) {
		server := new(meteredServer)
		var reports []Progress
		tally, err := NewUploader(targetOf(server.serve), "").Upload(t.Context(), checked(t, path), func(p Progress) {
			p.Cause = nil
			reports = append(reports, p)
		})
		want := []Progress{
			{Done: 5000, Total: 12_000},
			{Done: 5000, Total: 12_000, Wait: meteredPeriod},
			{Done: 10_000, Total: 12_000},
			{Done: 10_000, Total: 12_000, Wait: meteredPeriod},
			{Done: 12_000, Total: 12_000},
		}
		if err != nil || tally != (Tally{Sent: 12_000}) || server.taken != 12_000 || !slices.Equal(reports, want) {
			t.Errorf("got %+v and %v, with %+v and the reports %+v", tally, err, server, reports)
		}
	})
}

func TestAnInterruptedUploadGoesOnUnlessTheFolderChanged(t *testing.T) {
	for _, edited := range []bool{false, true} {
		_, config, path := setUp(t, 12_000)
		synctest.Test(t, func(t *testing.T) {
			server := new(meteredServer)
			ctx, interrupt := context.WithTimeout(t.Context(), meteredPeriod/2)
			defer interrupt()
			tally, err := NewUploader(targetOf(server.serve), config.Dir).Upload(ctx, checked(t, path), func(Progress) {})
			if tally.Sent != 5000 || !errors.Is(err, context.DeadlineExceeded) {
				t.Fatalf("got %+v and %v", tally, err)
			}
			want := 12_000
			if edited {
				file := filepath.Join(path, results.MetricsFile)
				text, err := os.ReadFile(file)
				check(t, err)
				check(t, os.WriteFile(file, []byte(strings.Replace(string(text), "n1", "n2", 1)), 0o600))
				want += 5000
			}
			next := NewUploader(targetOf(server.serve), config.Dir)
			tally, err = next.Upload(t.Context(), checked(t, path), func(Progress) {})
			if err != nil || tally != (Tally{Sent: 12_000}) || server.taken != want {
				t.Errorf("got %+v and %v; the server took %d, want %d", tally, err, server.taken, want)
			}
		})
	}
}

func TestAnUploadOutlastsAShortOutageAndEndsInALongOne(t *testing.T) {
	_, _, path := setUp(t, 10)
	for _, test := range []struct {
		status int
		outage time.Duration
		sent   int64
	}{
		{status: 502, outage: 10 * time.Second, sent: 10},
		{status: 503, outage: time.Minute},
		{status: 429, outage: 50 * time.Minute, sent: 10},
		{status: 429, outage: 2 * time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			back := time.Now().Add(test.outage)
			target := targetOf(func(w http.ResponseWriter, _ *http.Request) {
				if time.Now().Before(back) {
					w.WriteHeader(test.status)
					return
				}
				w.WriteHeader(http.StatusNoContent)
			})
			tally, err := NewUploader(target, "").Upload(t.Context(), checked(t, path), func(Progress) {})
			if tally != (Tally{Sent: test.sent}) || (err == nil) != (test.sent > 0) {
				t.Errorf("%+v gives %+v and %v", test, tally, err)
			}
		})
	}
}

func TestAQueueWaitsAsToldAndDoesNotOverflowMeanwhile(t *testing.T) {
	const rows = 30_000 // about three times what the queue holds
	_, config, path := setUp(t, rows)
	synctest.Test(t, func(t *testing.T) {
		server := new(meteredServer)
		config.Target = targetOf(server.serve)
		x := start(t, config)
		defer x.Close()
		x.Follow(path)()

		brief := Patience{Silence: 3 * time.Second, Pause: meteredPeriod / 2}
		if x.Drain(t.Context(), brief, func(Progress) {}) || !strings.Contains(x.Status().Error, "429 Too Many Requests") {
			t.Errorf("the status is %+v", x.Status())
		}
		pauses := 0
		drained := x.Drain(t.Context(), Patience{Silence: 3 * time.Second, Pause: time.Hour}, func(p Progress) {
			if p.Wait > 0 {
				pauses++
			}
		})
		status := x.Status()
		if !drained || status.Tally != (Tally{Sent: rows}) || status.Error != "" || server.early != pauses {
			t.Errorf("the status is %+v after %d pauses, with %+v", status, pauses, server)
		}
	})
}
