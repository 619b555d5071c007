//go:build services

package faults

import (
	"bytes"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/testbed/rig"
)

// a and b are emulated radios in one process. x and y are each an airloop-agent, joined by a wire.
const (
	radios     = "{duration: 1s, nodes: [a, b], flows: {air: {transport: broadcast, source: a, receivers: b}}}"
	experiment = `
duration: 1h
measure_from: 0s
nodes: {a: {power: 5dBm}, b: {power: 5dBm}, x: {}, y: {}}
links: [{from: a, to: b}]
wires: [{between: [x, y], capacity: 1Mbps}]
flows:
  air: {transport: multirate, source: a, receivers: b, rate: 50pps, packet_size: 100B}
  wire: {transport: multipath, source: x, receivers: y, rate: 50pps, generation: 4, packet_size: 100B}`
	packetsPerSecond = 50
	recovery         = 5 * time.Second
	patience         = time.Minute
)

var receivers = map[string]string{"air": "b", "wire": "y"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var lastPort atomic.Int32

// freeAddress is below the ports that Linux gives out by itself, so none takes it while its server is down.
func freeAddress() string {
	for {
		address := fmt.Sprint("127.0.0.1:", 20000+lastPort.Add(1))
		if listener, err := net.Listen("tcp", address); err == nil {
			listener.Close()
			return address
		}
	}
}

// A bed is a testbed with a run under way.
type bed struct {
	*testing.T
	*rig.Rig
	http, mqtt string
	embedded   bool // the controller is its own broker
	// cable is between the broker and the nodes b and y.
	cable     *cable
	processes map[string]*rig.Process
	before    []byte // metrics.csv, when the fault came
}

func (b *bed) check(err error) {
	if b.Helper(); err != nil {
		b.Fatal(err)
	}
}

func (b *bed) write(name, text string) {
	b.check(os.WriteFile(filepath.Join(b.Dir, name), []byte(text), 0o666))
}

// start starts a part, also for the second time.
func (b *bed) start(part string) {
	b.Helper()
	var err error
	// With the embedded broker, nodes find it and their login in the state folder.
	direct, cabled := []string{"--broker", b.mqtt}, []string{"--broker", b.cable.address}
	if b.embedded {
		direct, cabled = nil, nil
	}
	agent := []string{"--name", part[:1], "--radio", "none", "--state-dir", part, "--wire-address"}
	switch part {
	case "broker":
		b.write("mosquitto.conf", fmt.Sprintf("listener %s 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\nlog_dest stderr\n", strings.TrimPrefix(b.mqtt, "127.0.0.1:")))
		b.processes[part], err = b.Serve("running", "mosquitto", "-c", "mosquitto.conf")
	case "controller":
		if b.embedded {
			direct = []string{"--mqtt", b.mqtt}
		}
		b.processes[part], err = b.Serve("State:", "airloop", append([]string{"controller", "--http", b.http}, direct...)...)
	case "radios":
		b.processes[part], err = b.Serve("Emulating", "airloop", append([]string{"emulate", "radios.yaml"}, cabled...)...)
	case "y":
		direct = cabled
		fallthrough
	default:
		// Any free port, so a node that restarts has a new address.
		b.processes[part], err = b.Serve("online", "airloop-agent", append(append(agent, "127.0.0.1"), direct...)...)
	}
	b.check(err)
}

func (b *bed) kill(part string) { b.processes[part].Stop(os.Kill) }

func (b *bed) begin() {
	b.write("radios.yaml", radios)
	b.write("e.yaml", experiment)
	if !b.embedded {
		b.start("broker")
	}
	for _, part := range []string{"controller", "radios", "x", "y"} {
		b.start(part)
	}
	b.processes["run"] = must(b.Start("airloop", "run", "e.yaml", "--controller", "local", "--out", "out"))
	if !b.delivers(patience) {
		b.Fatal("the run did not begin")
	} else if power := b.power("a"); power != 5 {
		b.Fatalf("in the run, a has %v dBm", power)
	}
	b.before = b.metrics()
}

func (b *bed) folder() string {
	folders, _ := filepath.Glob(b.Home.Path("runs", "*"))
	return append(folders, "")[0]
}

func (b *bed) metrics() []byte {
	text, _ := os.ReadFile(filepath.Join(b.folder(), results.MetricsFile))
	return results.WholeLines(text)
}

// delivers waits until each receiver has reported twice that packets have come. The first may tell of older ones.
func (b *bed) delivers(limit time.Duration) bool {
	from := len(b.metrics())
	return rig.Until(limit, func() bool {
		reports := map[string]int{}
		results.ReadRows(bytes.NewReader(b.metrics()[from:]), func(row results.Row) {
			if row.Metric == results.Throughput && row.Value > 0 {
				reports[row.Node]++
			}
		})
		return reports["b"] >= 2 && reports["y"] >= 2
	})
}

func (b *bed) power(node string) float64 {
	inventory, _ := api.Get[api.Inventory](b.Context(), must(b.Client()), "/nodes")
	if power := inventory.Nodes[node].Power; power != nil {
		return *power
	}
	return math.NaN()
}

// recovers is called as the fault ends.
func (b *bed) recovers() {
	b.Helper()
	start := time.Now()
	if !b.delivers(recovery) {
		b.Fatalf("the run has not recovered in %v", recovery)
	}
	b.Logf("recovered in %v", time.Since(start).Round(10*time.Millisecond))
	b.processes["run"].Stop(os.Interrupt)
	b.endedWell(results.Interrupted)
}

func (b *bed) fails(words string) {
	b.Helper()
	run := b.processes["run"]
	if !rig.Until(patience, run.Ended) || run.ProcessState.ExitCode() != 1 || !strings.Contains(run.Said(), words) {
		b.Fatalf("the run did not fail with %q", words)
	}
	if s := b.endedWell(results.Failed); !strings.Contains(s.Error, words) {
		b.Errorf("its summary says %q", s.Error)
	}
}

func (b *bed) endedWell(status results.Status) *results.Summary {
	b.Helper()
	const idlePower = 20
	if !rig.Until(patience, func() bool { return b.power("a") == idlePower && b.power("b") == idlePower }) {
		b.Errorf("the radios are left at %v and %v dBm", b.power("a"), b.power("b"))
	}
	s, err := results.ReadSummary(b.folder())
	if b.check(err); s.Status != status {
		b.Errorf("the run is %s: %s", s.Status, s.Error)
	}
	copied := must(os.ReadFile(filepath.Join(b.Dir, "out", results.MetricsFile)))
	if whole := must(os.ReadFile(filepath.Join(b.folder(), results.MetricsFile))); !bytes.HasPrefix(whole, b.before) || !bytes.Equal(whole, copied) {
		b.Error("metrics.csv has lost rows, or the client's copy is not the same")
	}
	b.addsUp(s)
	b.opens("out")
	return s
}

func (b *bed) opens(folder string) {
	report := must(b.Start("airloop", "report", folder))
	if !rig.Until(patience, report.Ended) || !report.ProcessState.Success() {
		b.Errorf("%s does not open", folder)
	}
}

// addsUp holds the rates to the totals, the totals to the summary, and all to what can have been sent.
func (b *bed) addsUp(s *results.Summary) {
	seen, last, total, summed := map[results.Row]bool{}, map[string]time.Duration{}, map[string]float64{}, map[string]float64{}
	span := map[string]time.Duration{}
	b.check(results.ReadMetrics(b.folder(), func(row results.Row) {
		value := row.Value
		if row.Value = 0; seen[row] || row.Time < last[row.Node] {
			b.Errorf("%+v is repeated or out of order", row)
		} else if row.Time > last[row.Node] {
			span[row.Node], last[row.Node] = row.Time-last[row.Node], row.Time
		}
		if seen[row] = true; row.Metric == results.Delivered {
			total[row.Node] = value
		} else if row.Metric == results.Throughput {
			summed[row.Node] += value * span[row.Node].Seconds()
		}
	}))
	for flow, node := range receivers {
		if s.Status == results.Interrupted && math.Abs(last[node].Seconds()-s.Elapsed) > 1 {
			b.Errorf("%s's time is %v, and the run's %v s", node, last[node], s.Elapsed)
		}
		// A run's last sliver has a total and no rate, and a report that found the disk full is only in the summary.
		const unrated = packetsPerSecond / 2
		got := float64(*s.Flows[flow].Receivers[node].Delivered)
		if math.Abs(total[node]-summed[node]) > unrated || got < total[node] || got > total[node]+unrated || total[node] > packetsPerSecond*last[node].Seconds()+2 {
			b.Errorf("%s has %v packets by its rates, %v by its total and %v in the summary, after %v", node, summed[node], total[node], got, last[node])
		}
	}
}
