package core

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/apps"
)

func TestAnAppsThroughputCountsWhereItIsReceived(t *testing.T) {
	for _, c := range []struct {
		client       string
		serverPrints bool
		want         string
	}{
		{client: "iperf -c b", serverPrints: true, want: "0>1 echo, 0>1"},
		{client: "iperf -c b", want: "0>1"},
		{client: "iperf -u -c b", want: "0>1 echo"},
		{client: "iperf3 -R -c b", serverPrints: true, want: "1>0, 1>0 echo"},
	} {
		r := new(Run)
		for i, command := range []string{c.client, "iperf -s"} {
			app := &memberApp{App: protocol.App{Command: strings.Fields(command)}, reader: new(apps.Reader)}
			if i == 0 || c.serverPrints {
				app.latest.take(apps.Figure{Kind: apps.Throughput, Value: 1e6}, []string{"b", "a"}[i])
			}
			m := &member{Node: &spec.Node{Name: []string{"a", "b"}[i]}, run: r, index: i}
			m.apps.apps = []*memberApp{app}
			r.nodes = append(r.nodes, m)
		}
		var got []string
		for _, entry := range r.appTraffic() {
			got = append(got, fmt.Sprintf("%d>%d%s", entry.From, entry.To, map[bool]string{true: " echo"}[entry.Echo]))
		}
		if !slices.Equal(got, strings.Split(c.want, ", ")) {
			t.Errorf("%s: got %q, want %s", c.client, got, c.want)
		}
	}
}

func TestAFigureCountsFromTheOneBeforeAndGoesStale(t *testing.T) {
	var latest latestFigures
	latest.take(apps.Figure{At: 3 * time.Second}, "a")
	latest.take(apps.Figure{At: 5 * time.Second}, "a")
	if f := latest[0]; len(latest) != 1 || f.since != 3*time.Second || f.stale(10*time.Second) || !f.stale(12*time.Second) {
		t.Errorf("got %+v", latest)
	}
}

func TestALossIsNotShownBesideALaterThroughput(t *testing.T) {
	var latest latestFigures
	latest.take(apps.Figure{Kind: apps.Loss, At: time.Second}, "a")
	latest.take(apps.Figure{Kind: apps.Throughput, At: time.Second, Value: 1e6}, "a")
	if latest.outdates(latest[0]) {
		t.Error("the loss of the same interval is left out")
	}
	latest.take(apps.Figure{Kind: apps.Throughput, At: 2 * time.Second}, "a")
	if !latest.outdates(latest[0]) {
		t.Error("a link that has died still shows no loss")
	}
}
