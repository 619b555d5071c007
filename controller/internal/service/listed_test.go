package service

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
)

func TestTheListOfRunsFollowsTheirFolders(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	l.emulate()
	run := ask[api.Run](l.admin, "POST /runs", "name: first\n"+strings.Replace(pair("node1", "node3"), "1h", "1ms", 1))
	l.admin.awaits(run.ID, "completed")
	listed := func() []api.Run { return ask[api.Runs](l.admin, "GET /runs", nil).Runs }
	for range 2 {
		if runs := listed(); len(runs) != 1 || runs[0].Name != "first" || runs[0].Summary != nil || runs[0].Bytes == 0 {
			t.Fatalf("the list is %+v", runs)
		}
	}

	path := l.Home.Path(home.Runs, run.ID, results.SummaryFile)
	renamed := bytes.Replace(must(os.ReadFile(path)), []byte(`"first"`), []byte(`"renamed"`), 1)
	if err := os.WriteFile(path, renamed, 0o666); err != nil {
		t.Fatal(err)
	}
	if runs := listed(); runs[0].Name != "renamed" {
		t.Errorf("after an edit of the summary, the list is %+v", runs)
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	if runs := listed(); len(runs) != 0 {
		t.Errorf("without a summary, the list is %+v", runs)
	}
}
