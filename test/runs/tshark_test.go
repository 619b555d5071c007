//go:build services

package runs

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/capture/tshark"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

const (
	outbound = "frame.packet_flags_direction == 2 && "
	inbound  = "frame.packet_flags_direction == 1 && "
)

// captured makes the run, and returns a function that counts frames in a node's capture. None may be damaged.
func (tr *trial) captured() (count func(node, filter string) int) {
	files := tr.keepFiles(plenty)
	tr.run()
	folder := tr.TempDir()
	for _, node := range tr.Experiment.Nodes {
		if !node.Captures {
			continue
		}
		path := filepath.Join(folder, node.Name)
		if err := os.WriteFile(path, files[results.CaptureFile(node.Name)], 0o666); err != nil {
			tr.Fatal(err)
		}
		sound := tshark.Count(tr.T, path, "!("+tshark.Damaged+") && frame.time_delta >= 0 && radiotap.channel.freq && wlan_radio.data_rate")
		tr.agrees(node.Name+"'s sound frames", sound, float64(tr.Summary.Nodes[node.Name].Capture.Frames))
	}
	return func(node, filter string) int { return tshark.Count(tr.T, filepath.Join(folder, node), filter) }
}

func (tr *trial) agrees(what string, got int, want float64) {
	tr.Helper()
	if got == 0 || float64(got) != math.Round(want) {
		tr.Errorf("%s: tshark counts %d, and the run %.2f", what, got, want)
	}
}

// total adds a node's rate up over the run.
func (tr *trial) total(of metric.Metric, node string) (total float64) {
	var before, latest time.Duration
	for _, row := range tr.rows {
		if row.Node == node && row.Time > latest {
			before, latest = latest, row.Time
		}
		if row.Node == node && row.Metric == of.Name {
			total += row.Value * (latest - before).Seconds()
		}
	}
	return total
}

// hiddenSenders stops early, so that no frame is on its way when the counts end.
const hiddenSenders = `
duration: 1500ms
nodes: {a: {at: [-16, 0]}, mid: {at: [0, 0]}, b: {at: [16, 0]}}
radio: {power: 10dBm, rate: 12Mbps, channel: 36}
capture: [a, mid]
flows:
  left: {transport: unicast, source: a, receivers: mid, paths: [[a, mid]], rate: 200pps, arrivals: poisson}
  right: {transport: unicast, source: b, receivers: mid, paths: [[b, mid]], rate: 200pps, arrivals: poisson}
events: [{at: 1s, stop: [left, right]}]
`

func TestServicesTsharkAgreesWithTheMetrics(t *testing.T) {
	const left = `airloop.flow == "left" && airloop.sender == "a" && airloop.receiver == "mid" && radiotap.datarate == 12`
	t.Run("retries", func(t *testing.T) {
		t.Parallel()
		tr := inline(t, hiddenSenders)
		count := tr.captured()
		tr.agrees("attempts", count("a", outbound+left), tr.total(metric.Attempts, "a"))
		tr.agrees("retries", count("a", outbound+left+" && wlan.fc.retry == 1"), tr.total(metric.Retries, "a"))
		acknowledged := tr.total(metric.Attempts, "a") - tr.total(metric.Retries, "a") - tr.total(metric.GivenUp, "a")
		tr.agrees("acknowledgements", count("a", inbound+"wlan.fc.type_subtype == 0x1d && wlan.ra == 02:00:00:00:00:00"), acknowledged)
		tr.agrees("arrivals", count("mid", inbound+left+" && radiotap.channel.freq == 5180 && radiotap.dbm_antsignal in {-84..-83}"),
			float64(*tr.receiver("left", "mid").Delivered))
	})
	t.Run("RTS", func(t *testing.T) {
		t.Parallel()
		tr := inline(t, hiddenSenders, "radio.rts=true")
		count := tr.captured()
		tr.agrees("requests", count("a", outbound+"wlan.fc.type_subtype == 0x1b"), tr.total(metric.Attempts, "a"))
		tr.agrees("clearances", count("a", inbound+"wlan.fc.type_subtype == 0x1c && wlan.ra == 02:00:00:00:00:00"),
			float64(count("a", outbound+left)))
	})
	for _, medium := range []string{"wifi", "sinr", "csma"} {
		t.Run("broadcasts in "+medium, func(t *testing.T) {
			t.Parallel()
			tr := inline(t, hiddenSenders, "medium.model="+medium, "nodes.a.at=[-10, 0]",
				"flows={news: {transport: broadcast, source: a, receivers: mid, rate: 100pps}}", "events.0.stop=news")
			count := tr.captured()
			const news = `airloop.flow == "news" && airloop.sender == "a" && airloop.receiver == "all"`
			tr.agrees("sent", count("a", outbound+news), tr.total(metric.Sent, "a"))
			tr.agrees("delivered", count("mid", inbound+news), float64(*tr.receiver("news", "mid").Delivered))
		})
	}
	// These are the bit rates of IEEE 802.11-2020, at 40 MHz on two streams.
	for standard, rate := range map[string]float64{"n, rate: mcs3": 108, "ac, rate: mcs8": 324} {
		t.Run("aggregates of "+standard, func(t *testing.T) {
			t.Parallel()
			tr := inline(t, crowded, "capture=[ap, idle]", "nodes.a.at=[2, 0]", "nodes.idle.at=[0, 2]", "flows.fromB=",
				"events=[{at: 100ms, stop: fromA}]",
				"radio={mode: station, channel: 36, width: 40MHz, streams: 2, standard: "+standard+"}")
			count := tr.captured()
			data := fmt.Sprintf(inbound+`airloop.sender == "a" && wlan.fc.ds == 1 && wlan_radio.data_rate == %g`, rate)
			tr.agrees("delivered", count("ap", data), float64(*tr.receiver("fromA", "ap").Delivered))
			tr.agrees("overheard", count("idle", data), float64(*tr.receiver("fromA", "ap").Delivered))
			if count("ap", outbound+"wlan.ba.bm[0:4] == ff:ff:ff:ff") == 0 {
				t.Error("no block acknowledgement has a full bitmap")
			}
			if beacons := count("idle", `wlan.ssid == "airloop"`); beacons < 9 || beacons > 10 {
				t.Errorf("there are %d beacons in a second", beacons)
			}
		})
	}
}
