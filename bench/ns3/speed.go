package main

import (
	"cmp"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/goccy/go-yaml"
)

const (
	// The simulators take turns, since the machine's speed varies.
	turns = 3
	// Being short, airloop's runs vary more, so it makes several in each turn.
	runsInTurn = 3
)

// An outcome is what one process of either simulator gave, and what it cost.
type outcome struct {
	packets float64 // a second, at all receivers together
	cpu     time.Duration
}

// A race is one row of the table: the same network, for the same simulated time, in both simulators.
type race interface {
	title() string
	simulated() time.Duration
	peer(options) *exec.Cmd
	file(seed int) ([]byte, error)
}

var races = []race{
	broadcasters{stations: 1, contentionWindow: 15, duration: 60 * second},
	broadcasters{stations: 5, contentionWindow: 15, duration: 60 * second},
	broadcasters{stations: 10, contentionWindow: 15, duration: 60 * second},
	broadcasters{stations: 10, contentionWindow: 255, duration: 60 * second},
	broadcasters{stations: 100, contentionWindow: 15, duration: 5 * second},
	broadcasters{stations: 100, contentionWindow: 1023, duration: 10 * second},
	scenario{name: "Unicast, 1 station, 54 Mb/s", radio: legacy("54Mbps"), network: link(5), measured: 25 * second},
	scenario{name: "Unicast, 10 stations, 54 Mb/s", radio: legacy("54Mbps"), network: ring(10, 5), measured: 10 * second},
	scenario{name: "Unicast, 20 stations, 6 Mb/s", radio: legacy("6Mbps"), network: ring(20, 5), measured: 25 * second},
	scenario{name: "Unicast, 5 stations, rate control", radio: legacy("auto"), network: ring(5, 5), measured: 15 * second},
	scenario{name: "802.11n, 1 station, MCS 7", radio: n(20, "mcs7"), network: link(5), measured: 25 * second},
	scenario{name: "802.11n, 10 stations, MCS 7", radio: n(20, "mcs7"), network: ring(10, 5), measured: 10 * second},
}

func printSpeeds(only string, o options) error {
	fmt.Println("| Network | Simulated | ns-3 | airloop | Ratio | Packets a second in ns-3 | In airloop |")
	fmt.Println("|---|--:|--:|--:|--:|--:|--:|")
	for _, r := range races {
		if !strings.Contains(r.title(), only) {
			continue
		}
		theirs, ours, err := runInTurns(r, o)
		if err != nil {
			return fmt.Errorf("%s: %w", r.title(), err)
		}
		fmt.Printf("| %s | %g s | %.2f s | %.3f s | **%.0f** | %.0f | %.0f |\n",
			r.title(), r.simulated().Seconds(), theirs.cpu.Seconds(), ours.cpu.Seconds(),
			theirs.cpu.Seconds()/ours.cpu.Seconds(), theirs.packets, ours.packets)
	}
	return nil
}

// runInTurns returns each simulator's run of median cost.
func runInTurns(r race, o options) (theirs, ours outcome, err error) {
	file, err := r.file(o.seed)
	if err != nil {
		return outcome{}, outcome{}, err
	}
	var theirRuns, ourRuns []outcome
	for range turns {
		run, err := timePeer(r.peer(o))
		if err != nil {
			return outcome{}, outcome{}, err
		}
		theirRuns = append(theirRuns, run)
		for range runsInTurn {
			run, err := runFile(file, o)
			if err != nil {
				return outcome{}, outcome{}, err
			}
			ourRuns = append(ourRuns, run)
		}
	}
	return median(theirRuns), median(ourRuns), nil
}

func timePeer(command *exec.Cmd) (outcome, error) {
	out, err := output(command)
	if err != nil {
		return outcome{}, err
	}
	packets, err := parseFigure(out)
	return outcome{packets: packets, cpu: cpuTime(command)}, err
}

// cpuTime is that of all the threads of a process that has ended.
func cpuTime(command *exec.Cmd) time.Duration {
	return command.ProcessState.UserTime() + command.ProcessState.SystemTime()
}

func median(runs []outcome) outcome {
	slices.SortFunc(runs, func(a, b outcome) int { return cmp.Compare(a.cpu, b.cpu) })
	return runs[len(runs)/2]
}

func (s scenario) title() string { return s.name }

// simulated leaves out the idle second in which ns-3's stations join.
func (s scenario) simulated() time.Duration { return s.warmUp() + s.measured }

func (s scenario) peer(o options) *exec.Cmd { return peerCommand(s.peerInput(o.seed), o) }

func (s scenario) file(seed int) ([]byte, error) {
	return s.experimentLasting(s.warmUp(), s.measured, seed)
}

// broadcasters are the saturated stations of the built-in experiment contention, and of bench/contention.cc.
type broadcasters struct {
	stations         int
	contentionWindow int
	duration         time.Duration
}

func (b broadcasters) title() string {
	return fmt.Sprintf("Broadcast, %d at `cw` %d", b.stations, b.contentionWindow)
}

func (b broadcasters) simulated() time.Duration { return b.duration }

func (b broadcasters) peer(o options) *exec.Cmd {
	return exec.Command(filepath.Join(o.bin, "tools", "ns3-contention"),
		strconv.Itoa(b.stations), fmt.Sprint(b.duration.Seconds()), strconv.Itoa(b.contentionWindow))
}

func (b broadcasters) file(seed int) ([]byte, error) {
	stations := fmt.Sprintf("node[1-%d]", b.stations)
	return yaml.Marshal(keys{
		"seed":         seed,
		"duration":     fmt.Sprintf("%gs", b.duration.Seconds()),
		"measure_from": "1s",
		"nodes":        []string{"listener", stations},
		"radio":        keys{"channel": 36, "rate": "6Mbps", "cw": b.contentionWindow},
		"flows": keys{"load": keys{
			"transport":   "broadcast",
			"source":      stations,
			"receivers":   "listener",
			"packet_size": fmt.Sprintf("%dB", payloadBytes),
		}},
	})
}
