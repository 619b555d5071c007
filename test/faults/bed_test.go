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

	"github.com/airloop/airloop/internal/experiment/metric"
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
	// runPower is the experiment's power for a and b, and idlePower is theirs outside a run, in dBm.
	runPower  = 5
	idlePower = 20
	// recovery is the time in which a run must deliver again, once a fault has ended.
	recovery = 5 * time.Second
	// patience bounds the waits that measure nothing.
	patience = time.Minute
)

const mosquittoConfig = `listener %s 127.0.0.1
allow_anonymous true
set_tcp_nodelay true
log_dest stderr
`

// receivers gives the receiver of each flow.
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
	http     string
	mqtt     string
	embedded bool // the controller is its own broker
	// cable is between the broker and the nodes b and y.
	cable     *cable
	processes map[string]*rig.Process
	before    []byte // metrics.csv, when the fault came
}

func (b *bed) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bed) write(name, text string) {
	b.check(os.WriteFile(filepath.Join(b.Dir, name), []byte(text), 0o666))
}

// start starts a part of the testbed, or starts it again. The name of an agent's part begins with its node's letter.
func (b *bed) start(part string) {
	b.Helper()
	var process *rig.Process
	var err error
	switch part {
	case "broker":
		port := strings.TrimPrefix(b.mqtt, "127.0.0.1:")
		b.write("mosquitto.conf", fmt.Sprintf(mosquittoConfig, port))
		process, err = b.Serve("running", "mosquitto", "-c", "mosquitto.conf")
	case "controller":
		brokerFlag := "--broker"
		if b.embedded {
			brokerFlag = "--mqtt"
		}
		process, err = b.Serve("State:", "airloop", "controller", "--http", b.http, brokerFlag, b.mqtt)
	case "radios":
		process, err = b.Serve("Emulating", "airloop", b.withBroker(b.cable.address, "emulate", "radios.yaml")...)
	case "y":
		process, err = b.startAgent(part, b.cable.address)
	default:
		process, err = b.startAgent(part, b.mqtt)
	}
	b.check(err)
	b.processes[part] = process
}

// startAgent gives the wire any free port, so a node that restarts has a new address.
func (b *bed) startAgent(part, broker string) (*rig.Process, error) {
	args := b.withBroker(broker, "--name", part[:1], "--radio", "none", "--state-dir", part, "--wire-address", "127.0.0.1")
	return b.Serve("online", "airloop-agent", args...)
}

// withBroker adds a broker's address to a node's arguments. Nodes find the embedded broker in the state folder.
func (b *bed) withBroker(address string, args ...string) []string {
	if b.embedded {
		return args
	}
	return append(args, "--broker", address)
}

func (b *bed) kill(part string) { b.processes[part].Stop(os.Kill) }

// begin starts every part and the run, and returns once both flows deliver.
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
	}
	if power := b.power("a"); power != runPower {
		b.Fatalf("in the run, a has %v dBm", power)
	}
	b.before = b.metrics()
}

// folder returns the controller's folder for the run, or "" if there is none yet.
func (b *bed) folder() string {
	folders, _ := filepath.Glob(b.Home.Path("runs", "*"))
	if len(folders) == 0 {
		return ""
	}
	return folders[0]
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
			if row.Metric == metric.Throughput.Name && row.Value > 0 {
				reports[row.Node]++
			}
		})
		return reports["b"] >= 2 && reports["y"] >= 2
	})
}

func (b *bed) power(node string) float64 {
	inventory, _ := must(b.Client()).Nodes(b.Context(), "")
	if power := inventory.Nodes[node].Power; power != nil {
		return *power
	}
	return math.NaN()
}

// recovers checks that the run delivers again soon. It is called as the fault ends.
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

// failsForWantOfSpace allows for the controller to see the full disk just before a write does, or just after.
func (b *bed) failsForWantOfSpace() {
	b.Helper()
	run := b.processes["run"]
	rig.Until(patience, run.Ended)
	// A run that has failed at the reserve may still find no room for its last rows. The summary then keeps the first cause.
	if strings.Contains(run.Printed(), "down to its reserve") {
		b.fails("down to its reserve")
		return
	}
	b.fails("no space left on device")
}

// fails checks that the run ends by itself, and that the command and the summary both give the reason.
func (b *bed) fails(words string) {
	b.Helper()
	run := b.processes["run"]
	if !rig.Until(patience, run.Ended) || run.ProcessState.ExitCode() != 1 || !strings.Contains(run.Printed(), words) {
		b.Fatalf("the run did not fail with %q", words)
	}
	if s := b.endedWell(results.Failed); !strings.Contains(s.Error, words) {
		b.Errorf("its summary says %q", s.Error)
	}
}

// endedWell checks that the radios are restored, and that the results are whole and consistent.
func (b *bed) endedWell(status results.Status) *results.Summary {
	b.Helper()
	if !rig.Until(patience, func() bool { return b.power("a") == idlePower && b.power("b") == idlePower }) {
		b.Errorf("the radios are left at %v and %v dBm", b.power("a"), b.power("b"))
	}
	s, err := results.ReadSummary(b.folder())
	b.check(err)
	if s.Status != status {
		b.Errorf("the run is %s: %s", s.Status, s.Error)
	}
	copied := must(os.ReadFile(filepath.Join(b.Dir, "out", results.MetricsFile)))
	whole := must(os.ReadFile(filepath.Join(b.folder(), results.MetricsFile)))
	if !bytes.HasPrefix(whole, b.before) || !bytes.Equal(whole, copied) {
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

// An account is what one node's rows of metrics.csv add up to.
type account struct {
	// latest is the time of the node's last report, and span is the time that this report covers.
	latest time.Duration
	span   time.Duration
	// total is the last count of delivered packets, and fromRates is the same count from the throughputs.
	total     float64
	fromRates float64
}

// accounts reads metrics.csv by node, and checks that no row is repeated or out of order.
func (b *bed) accounts() map[string]account {
	accounts := map[string]account{}
	seen := map[results.Row]bool{}
	b.check(results.ReadMetrics(b.folder(), func(row results.Row) {
		a := accounts[row.Node]
		key := row
		key.Value = 0
		if seen[key] || row.Time < a.latest {
			b.Errorf("%+v is repeated or out of order", row)
		}
		seen[key] = true
		if row.Time > a.latest {
			a.span = row.Time - a.latest
			a.latest = row.Time
		}
		switch row.Metric {
		case metric.Delivered.Name:
			a.total = row.Value
		case metric.Throughput.Name:
			a.fromRates += row.Value * a.span.Seconds()
		}
		accounts[row.Node] = a
	}))
	return accounts
}

// addsUp holds the rates to the totals, the totals to the summary, and all to what can have been sent.
func (b *bed) addsUp(s *results.Summary) {
	// A run's last moments have a total and no rate, and a report that found the disk full is only in the summary.
	const slack = packetsPerSecond / 2
	accounts := b.accounts()
	for flow, node := range receivers {
		a := accounts[node]
		if s.Status == results.Interrupted && math.Abs(a.latest.Seconds()-s.Elapsed) > 1 {
			b.Errorf("%s's time is %v, and the run's %v s", node, a.latest, s.Elapsed)
		}
		if math.Abs(a.total-a.fromRates) > slack {
			b.Errorf("%s has %v packets by its rates, and %v by its total", node, a.fromRates, a.total)
		}
		inSummary := float64(*s.Flows[flow].Receivers[node].Delivered)
		if inSummary < a.total || inSummary > a.total+slack {
			b.Errorf("%s has %v packets by its total, and %v in the summary", node, a.total, inSummary)
		}
		if mostSent := packetsPerSecond*a.latest.Seconds() + 2; a.total > mostSent {
			b.Errorf("%s has %v packets after %v, and at most %v were sent", node, a.total, a.latest, mostSent)
		}
	}
}
