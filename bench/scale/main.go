// Scale times virtual runs of large and of fast networks, and prints their tables in docs/performance.md.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

// repeats is how many runs each figure is the median of.
const repeats = 3

func main() {
	log.SetFlags(0)
	bin := flag.String("bin", "bin", "the `folder` that make build has filled")
	flag.Parse()
	program := filepath.Join(*bin, "airloop")
	if err := printSpeeds(program); err != nil {
		log.Fatal(err)
	}
	if err := printGrowth(program); err != nil {
		log.Fatal(err)
	}
}

func printSpeeds(program string) error {
	fmt.Println("| Network | Simulated | CPU time | Over the simulated time |")
	fmt.Println("|---|--:|--:|--:|")
	for _, n := range networks {
		summary, cpu, err := timeRuns(program, n.file)
		if err != nil {
			return fmt.Errorf("%s: %w", n.name, err)
		}
		fmt.Printf("| %s | %g s | %.1f s | **%.2f** |\n", n.name, summary.Elapsed, cpu.Seconds(), cpu.Seconds()/summary.Elapsed)
	}
	fmt.Println()
	return nil
}

func printGrowth(program string) error {
	fmt.Println("| Stations | Frames heard | CPU time | For each frame heard |")
	fmt.Println("|--:|--:|--:|--:|")
	for _, stations := range []int{25, 50, 100, 200, 400, 800} {
		summary, cpu, err := timeRuns(program, broadcasters(stations, 1023))
		if err != nil {
			return fmt.Errorf("%d stations: %w", stations, err)
		}
		// A frame that the listener hears is heard by every station but its sender.
		heard := *summary.Flows["load"].Receivers["listener"].Packets * summary.Elapsed * float64(stations)
		const million = 1e6
		fmt.Printf("| %d | %.2f million | %.2f s | %.2f µs |\n", stations, heard/million, cpu.Seconds(), million*cpu.Seconds()/heard)
	}
	fmt.Println()
	return nil
}

// timeRuns returns the median CPU time of whole processes, each with its results folder and its report.
func timeRuns(program, file string) (summary results.Summary, cpu time.Duration, err error) {
	var times []time.Duration
	for range repeats {
		summary, cpu, err = timeRun(program, file)
		if err != nil {
			return summary, 0, err
		}
		times = append(times, cpu)
	}
	slices.Sort(times)
	return summary, times[repeats/2], nil
}

func timeRun(program, file string) (summary results.Summary, cpu time.Duration, err error) {
	scratch, err := os.MkdirTemp("", "airloop-scale-")
	if err != nil {
		return summary, 0, err
	}
	defer os.RemoveAll(scratch)
	path := filepath.Join(scratch, "network.yaml")
	if err := os.WriteFile(path, []byte(file), 0o644); err != nil {
		return summary, 0, err
	}
	command := exec.Command(program, "run", path, "--virtual", "--json", "--out", filepath.Join(scratch, "out"))
	out, err := command.Output()
	if err != nil {
		return summary, 0, err
	}
	cpu = command.ProcessState.UserTime() + command.ProcessState.SystemTime()
	return summary, cpu, json.Unmarshal(out, &summary)
}
