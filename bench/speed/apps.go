package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

const lab = `
radio: {mode: station, ssid: lab, channel: 36, rate: 54Mbps, address: "10.0.0.{index}/24"}
layout: {grid: 1m}
`

// Each TCP test starts after 1 s, and sends for tcpSeconds.
const tcpSeconds = 15

var saturated = lab + fmt.Sprintf(`
duration: %ds
apps:
  server: {node: ap, command: [iperf, -s, -i, 1]}
  client: {nodes: senders, start: 1s, command: [iperf, -c, "{address:ap}", -Z, cubic, -t, %d]}
`, tcpSeconds+1, tcpSeconds)

// apps measures real programs over the emulated air. The emulator and all the programs share one core.
func (b bench) apps() {
	printHeader("Saturating TCP", "Goodput", "Share of the core", "Time lost", "Time late")
	for _, mode := range []string{"station", "adhoc"} {
		first := map[string]string{"station": "ap", "adhoc": "adhoc"}[mode]
		run := b.runApps(saturated, "radio.mode="+mode, "nodes={ap: {mode: "+first+"}, 'n[1-19]': {}}", "groups={senders: 'n[1-19]'}")
		fmt.Printf("| 20 nodes, %s | %.1f Mb/s | %.0f%% | %g s | %g s |\n",
			mode, *run.Apps["server"]["ap"].Throughput/1e6, 100*run.load, run.Skipped, run.Late)
	}

	fmt.Println()
	printHeader("Idle ping", "Median", "99th percentile")
	b.idlePing("To the access point", "ap")
	b.idlePing("To another station", "b")

	fmt.Println()
	printHeader("Bit rate", "TCP in ns-3", "In airloop", "Difference")
	for _, megabits := range []string{"6", "24", "54"} {
		printed := must(exec.Command(filepath.Join(b.bin, "tools", "ns3-tcp"), megabits, strconv.Itoa(tcpSeconds)).Output())
		theirs := must(strconv.ParseFloat(strings.TrimSpace(string(printed)), 64))
		run := b.runApps(saturated, "radio.rate="+megabits+"Mbps", "nodes={ap: {mode: ap}, a: {at: [5, 0]}}", "groups={senders: a}")
		ours := *run.Apps["server"]["ap"].Throughput / 1e6
		fmt.Printf("| %s Mb/s | %.2f Mb/s | %.2f Mb/s | %+.1f%% |\n", megabits, theirs, ours, 100*(ours/theirs-1))
	}
}

func (b bench) idlePing(title, peer string) {
	run := b.runApps(lab, "duration=10s", "nodes={ap: {mode: ap}, a: {}, b: {}}",
		`apps={ping: {node: a, command: [ping, -i, "0.05", "{address:`+peer+`}"]}}`)
	var milliseconds []float64
	check(results.ReadMetrics(run.folder, func(row results.Row) {
		if row.Metric == metric.AppRoundTrip.Name {
			milliseconds = append(milliseconds, row.Value*1000)
		}
	}))
	fmt.Printf("| %s | %.2f ms | %.2f ms |\n", title, quantile(milliseconds, 0.5), quantile(milliseconds, 0.99))
}

type appsRun struct {
	results.Summary
	folder string
	// load is the processor time of airloop and its apps, as a share of the time that passed.
	load float64
}

func (b bench) runApps(experiment string, overrides ...string) appsRun {
	folder := must(os.MkdirTemp(b.scratch, ""))
	run := appsRun{folder: filepath.Join(folder, "out")}
	file := filepath.Join(folder, "e.yaml")
	check(os.WriteFile(file, []byte(experiment), 0o666))
	args := []string{"-c", "0", filepath.Join(b.bin, "airloop"), "run", file, "--allow-app", "iperf,ping", "--json", "--out", run.folder}
	for _, override := range overrides {
		args = append(args, "--set", override)
	}
	cmd := exec.Command("taskset", args...)
	began := time.Now()
	check(json.Unmarshal(must(cmd.Output()), &run.Summary))
	run.load = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds() / time.Since(began).Seconds()
	return run
}
