package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

// folderOfOnePoint makes the results of a run.
func folderOfOnePoint(t *testing.T, run string) string {
	summary := &results.Summary{Version: results.Version, Name: "e", Run: run, Started: time.Unix(1_700_000_000, 0)}
	folder, err := results.Create(t.TempDir(), nil, summary)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Close()
	if err := folder.Record([]results.Row{{Metric: metric.Received.Name, Node: "n1", Value: 1}}); err != nil {
		t.Fatal(err)
	}
	return folder.Path
}

func TestUploadGoesOnWithTheFolderThatFailed(t *testing.T) {
	const organisation = "0a1b2c3d4e5f6071"
	t.Setenv("AIRLOOP_HOME", t.TempDir())
	var quota, taken atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/api/v2/write" || r.FormValue("org") != organisation || quota.Add(-1) < 0 {
			fmt.Fprint(w, "<html><title>Sign in</title></html>")
			return
		}
		taken.Add(1)
		w.WriteHeader(http.StatusNoContent)
	}))
	defer server.Close()
	args := []string{"--influx-url", server.URL + "/orgs/" + organisation}
	for _, run := range []string{"r1", "r2", "r3"} {
		args = append(args, folderOfOnePoint(t, run))
	}

	for _, step := range []struct {
		name      string
		flags     []string
		quota     int64
		wantTaken int64
		wantError bool
	}{
		{name: "cut short", quota: 2, wantTaken: 2, wantError: true},
		{name: "taken up", quota: 9, wantTaken: 1},
		{name: "repeated, and cut short", quota: 1, wantTaken: 1, wantError: true},
		{name: "from the start", flags: []string{"--from-start"}, quota: 9, wantTaken: 3},
	} {
		quota.Store(step.quota)
		taken.Store(0)
		cmd := uploadCommand()
		cmd.SetArgs(append(step.flags, args...))
		cmd.SetOut(io.Discard)
		cmd.SetErr(io.Discard)
		err := cmd.ExecuteContext(t.Context())
		if taken.Load() != step.wantTaken || (err != nil) != step.wantError {
			t.Errorf("%s: the server took %d points, and the error is %v", step.name, taken.Load(), err)
		}
		if err != nil && !strings.Contains(err.Error(), `200 OK: a web page titled "Sign in"`) {
			t.Errorf("%s: the error is %v", step.name, err)
		}
	}
}

func TestUploadPrintsEachPause(t *testing.T) {
	var out bytes.Buffer
	influxProgress(&out, "out")(influx.Progress{Done: 5000, Total: 12_000, Wait: time.Minute, Cause: fmt.Errorf("write: 429")})
	if want := "out: 5000 of 12000 points; waiting 1m0s, because it cannot write: 429\n"; out.String() != want {
		t.Errorf("got %q", out.String())
	}
}
