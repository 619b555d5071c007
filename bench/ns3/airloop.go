package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/goccy/go-yaml"

	"github.com/airloop/airloop/internal/experiment/results"
)

const payloadBytes = 1000

// keys is a mapping in an experiment file.
type keys map[string]any

func nodeName(index int) string { return fmt.Sprintf("node%02d", index) }

// experiment is the scenario as airloop's file. The medium keeps its defaults.
func (s scenario) experiment(seed int) ([]byte, error) {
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
	// The summary is made of whole reports, so both times are whole seconds.
	warmUpSeconds := max(2, int(s.warmUp().Seconds()))
	measuredSeconds := max(5, int(2*s.measured.Seconds()))
	return yaml.Marshal(keys{
		"seed":         seed,
		"duration":     fmt.Sprintf("%ds", warmUpSeconds+measuredSeconds),
		"measure_from": fmt.Sprintf("%ds", warmUpSeconds),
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
	scratch, err := os.MkdirTemp("", "airloop-ns3-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(scratch)
	text, err := s.experiment(o.seed)
	if err != nil {
		return 0, err
	}
	file := filepath.Join(scratch, "scenario.yaml")
	if err := os.WriteFile(file, text, 0o644); err != nil {
		return 0, err
	}
	program := filepath.Join(o.bin, "airloop")
	out, err := output(exec.Command(program, "run", file, "--virtual", "--json", "--out", filepath.Join(scratch, "out")))
	if err != nil {
		return 0, err
	}
	var summary results.Summary
	if err := json.Unmarshal(out, &summary); err != nil {
		return 0, fmt.Errorf("read airloop's summary: %w", err)
	}
	return totalThroughput(summary), nil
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
