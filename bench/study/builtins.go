package main

import (
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/optimum"
)

// As the last word of a run, these stand for an edit of every wire or link in the file.
const (
	narrow = "capacity:100pps"
	clean  = "delivery:1"
)

const threeHops = "test/runs/testdata/line.yaml"

// quoted are the single runs whose figures the manual gives: a file or a built-in, and its overrides.
var quoted = []string{
	"diamond duration=40s",
	threeHops + " duration=40s " + clean,
	threeHops + " duration=40s",
	threeHops + " duration=40s flows.m.window=1",
	threeHops + " duration=40s flows.m.generation=200",
	"link-prices",
	"link-prices flows.three.weight=2",
	"layers",
	"two-multicasts",
	"back-pressure",
	"two-multicasts " + narrow,
	"back-pressure " + narrow,
	"butterfly",
	"wireless-butterfly",
	"lossy-download",
	"disconnection",
	"abilene",
	"abilene congestion.control=per-flow",
	"abilene congestion.control=fifo",
}

// builtinsStudy must be run at the top of a clone.
func builtinsStudy(options) {
	printHeader("Run", "Packets a second (optimum)")
	for i, figures := range onAllCores(quoted, runQuoted) {
		printRow("`"+quoted[i]+"`", figures)
	}
}

// runQuoted makes one of the quoted runs, and returns its figures.
func runQuoted(line string) string {
	words := strings.Fields(line)
	text, err := builtin.Text(words[0])
	if err != nil {
		text, _ = os.ReadFile(words[0])
	}
	if last := words[len(words)-1]; last == narrow || last == clean {
		key, value, _ := strings.Cut(last, ":")
		text = regexp.MustCompile(key+`: [\w.]+`).ReplaceAll(text, []byte(key+": "+value))
		words = words[:len(words)-1]
	}
	e := parse(string(text), words[1:]...)
	summary := run(e, ignoreRows)
	optimum.Add(e, summary)
	return mainFigures(summary)
}

// mainFigures describes each receiver, or the network as a whole if there are too many flows to list.
func mainFigures(s *results.Summary) string {
	const mostListed = 10
	if n := s.Network; n != nil && len(s.Flows) > mostListed {
		return fmt.Sprintf("utilisation %.1f%%, Jain index %.3f, chunk delay %.2f s",
			100*n.Utilization, n.Fairness, n.Delay)
	}
	var cells []string
	for _, flow := range slices.Sorted(maps.Keys(s.Flows)) {
		receivers := s.Flows[flow].Receivers
		for _, node := range slices.Sorted(maps.Keys(receivers)) {
			r := receivers[node]
			cell := fmt.Sprintf("%s at %s: %.1f", flow, node, *r.Packets)
			switch {
			case r.Optimum != nil:
				cell += fmt.Sprintf(" (%.1f)", *r.Optimum)
			case r.Completed > 0:
				cell += fmt.Sprintf(", complete at %.1f s", r.Completed)
			default:
				cell += fmt.Sprintf(", or %.1f Mb/s", *r.Bits/1e6)
			}
			cells = append(cells, cell)
		}
	}
	return strings.Join(cells, "; ")
}
