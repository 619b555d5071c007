package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/goccy/go-yaml"

	"github.com/airloop/airloop/internal/experiment/results"
)

const payloadBytes = 1000

// keys is a mapping in an experiment file.
type keys map[string]any

func nodeName(index int) string { return fmt.Sprintf("node%02d", index) }

// experiment is the scenario as airloop's file. The medium keeps its defaults. Being quicker,
// airloop is measured for longer than ns-3.
func (s scenario) experiment(seed int) ([]byte, error) {
	// The summary is made of whole reports, so both times are whole seconds.
	warmUp := max(2*time.Second, s.warmUp().Truncate(time.Second))
	measured := max(5*time.Second, (2 * s.measured).Truncate(time.Second))
	return s.experimentLasting(warmUp, measured, seed)
}

func (s scenario) experimentLasting(warmUp, measured time.Duration, seed int) ([]byte, error) {
	nodes := keys{}
	for i, node := range s.network.nodes {
		nodes[nodeName(i)] = keys{
			"at":   []float64{node.x, node.y},
			"mode": node.mode,
			"ssid": node.ssid,
			"rate": cmp.Or(node.rate, s.radio.rate),
		}
	}
	flows := keys{}
	for i, flow := range s.network.flows {
		flows[fmt.Sprintf("flow%02d", i)] = keys{
			"transport":   "unicast",
			"source":      nodeName(flow.source),
			"receivers":   nodeName(flow.receiver),
			"packet_size": fmt.Sprintf("%dB", payloadBytes),
		}
	}
	return yaml.Marshal(keys{
		"seed":         seed,
		"duration":     fmt.Sprintf("%gs", (warmUp + measured).Seconds()),
		"measure_from": fmt.Sprintf("%gs", warmUp.Seconds()),
		"radio":        s.radio.keys(),
		"nodes":        nodes,
		"flows":        flows,
	})
}

func (r radio) keys() keys {
	return keys{
		"power":       "20dBm",
		"channel":     36,
		"standard":    r.standard,
		"width":       fmt.Sprintf("%dMHz", r.width),
		"streams":     r.streams,
		"aggregation": r.aggregation,
		"rts":         r.rts,
	}
}

// runAirloop returns the packets a second that all receivers get together.
func runAirloop(s scenario, o options) (float64, error) {
	text, err := s.experiment(o.seed)
	if err != nil {
		return 0, err
	}
	run, err := runFile(text, o)
	return run.packets, err
}

// runFile runs an experiment in virtual time, with its results folder and its report.
func runFile(text []byte, o options) (outcome, error) {
	scratch, err := os.MkdirTemp("", "airloop-ns3-")
	if err != nil {
		return outcome{}, err
	}
	defer os.RemoveAll(scratch)
	file := filepath.Join(scratch, "scenario.yaml")
	if err := os.WriteFile(file, text, 0o644); err != nil {
		return outcome{}, err
	}
	program := filepath.Join(o.bin, "airloop")
	command := exec.Command(program, "run", file, "--virtual", "--json", "--out", filepath.Join(scratch, "out"))
	out, err := output(command)
	if err != nil {
		return outcome{}, err
	}
	var summary results.Summary
	if err := json.Unmarshal(out, &summary); err != nil {
		return outcome{}, fmt.Errorf("read airloop's summary: %w", err)
	}
	return outcome{packets: totalThroughput(summary), cpu: cpuTime(command)}, nil
}

func totalThroughput(summary results.Summary) float64 {
	var total float64
	for _, flow := range summary.Flows {
		for _, receiver := range flow.Receivers {
			if receiver.Packets != nil {
				total += *receiver.Packets
			}
		}
	}
	return total
}
