package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

// medium times whole processes, in turns. airloop's includes its agents, its controller, metrics.csv and the report.
func (b bench) medium() {
	header("Stations", "`cw`", "Time", "ns-3", "airloop", "Ratio", "Packets a second in ns-3", "In airloop")
	for _, c := range []struct{ stations, window, seconds, turns int }{{1, 15, 60, 3}, {5, 15, 60, 3}, {10, 255, 60, 3}, {10, 15, 60, 5}, {100, 15, 5, 3}} {
		var theirs, ours []float64
		var heard []byte
		var summary results.Summary
		timed := func(times *[]float64, program string, args ...string) []byte {
			start := time.Now()
			out := must(exec.Command(filepath.Join(b.bin, program), args...).Output())
			*times = append(*times, time.Since(start).Seconds())
			return out
		}
		for range c.turns {
			set := fmt.Sprintf("node[1-%d]", c.stations)
			heard = timed(&theirs, "tools/ns3-contention", fmt.Sprint(c.stations), fmt.Sprint(c.seconds), fmt.Sprint(c.window))
			// Being short, its runs vary more.
			for range 3 {
				check(json.Unmarshal(timed(&ours, "airloop", "run", "contention", "--virtual", "--json", "--out", must(os.MkdirTemp(b.scratch, "")),
					"--set", "nodes=[listener, '"+set+"']", "--set", "flows.load.source="+set, "--set", fmt.Sprint("radio.cw=", c.window), "--set", fmt.Sprintf("duration=%ds", c.seconds)), &summary))
			}
		}
		x, y := quantile(theirs, 0.5), quantile(ours, 0.5)
		fmt.Printf("| %d | %d | %d s | %.2f s | %.3f s | **%.0f** | %.5s | %.1f |\n", c.stations, c.window, c.seconds, x, y, x/y,
			strings.TrimSpace(string(heard)), *summary.Flows["load"].Receivers["listener"].Packets)
	}
}
