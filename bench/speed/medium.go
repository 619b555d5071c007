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

// A contention is a run of saturated stations that share one channel.
type contention struct {
	stations         int
	contentionWindow int
	seconds          int // of simulated time
	turns            int // how often ns-3 is timed
}

// medium times whole processes of ns-3 and airloop, in turns. The time of airloop includes
// its agents, its controller, metrics.csv and the report.
func (b bench) medium() {
	printHeader("Stations", "`cw`", "Time", "ns-3", "airloop", "Ratio", "Packets a second in ns-3", "In airloop")
	for _, c := range []contention{
		{stations: 1, contentionWindow: 15, seconds: 60, turns: 3},
		{stations: 5, contentionWindow: 15, seconds: 60, turns: 3},
		{stations: 10, contentionWindow: 255, seconds: 60, turns: 3},
		{stations: 10, contentionWindow: 15, seconds: 60, turns: 5},
		{stations: 100, contentionWindow: 15, seconds: 5, turns: 3},
	} {
		b.compareWithNS3(c)
	}
}

func (b bench) compareWithNS3(c contention) {
	// Being short, airloop's runs vary more, so it makes several in each turn.
	const runsInTurn = 3
	var theirTimes, ourTimes []float64
	var theirPackets string
	var ourPackets float64
	for range c.turns {
		var seconds float64
		theirPackets, seconds = b.runNS3(c)
		theirTimes = append(theirTimes, seconds)
		for range runsInTurn {
			ourPackets, seconds = b.runAirloop(c)
			ourTimes = append(ourTimes, seconds)
		}
	}
	theirs := quantile(theirTimes, 0.5)
	ours := quantile(ourTimes, 0.5)
	fmt.Printf("| %d | %d | %d s | %.2f s | %.3f s | **%.0f** | %.5s | %.1f |\n",
		c.stations, c.contentionWindow, c.seconds, theirs, ours, theirs/ours, theirPackets, ourPackets)
}

// runNS3 returns the packets a second that the listener heard, as printed, and how long the process took.
func (b bench) runNS3(c contention) (packets string, seconds float64) {
	out, seconds := b.timeProgram("tools/ns3-contention",
		fmt.Sprint(c.stations), fmt.Sprint(c.seconds), fmt.Sprint(c.contentionWindow))
	return strings.TrimSpace(string(out)), seconds
}

// runAirloop returns the packets a second that the listener heard, and how long the process took.
func (b bench) runAirloop(c contention) (packets, seconds float64) {
	out, seconds := b.timeProgram("airloop", "run", "contention", "--virtual", "--json",
		"--out", must(os.MkdirTemp(b.scratch, "")),
		"--set", fmt.Sprintf("nodes=[listener, 'node[1-%d]']", c.stations),
		"--set", fmt.Sprintf("flows.load.source=node[1-%d]", c.stations),
		"--set", fmt.Sprintf("radio.cw=%d", c.contentionWindow),
		"--set", fmt.Sprintf("duration=%ds", c.seconds))
	var summary results.Summary
	check(json.Unmarshal(out, &summary))
	return *summary.Flows["load"].Receivers["listener"].Packets, seconds
}

func (b bench) timeProgram(program string, args ...string) (out []byte, seconds float64) {
	start := time.Now()
	out = must(exec.Command(filepath.Join(b.bin, program), args...).Output())
	return out, time.Since(start).Seconds()
}
