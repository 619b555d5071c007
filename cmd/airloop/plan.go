package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// longestRanks is the most time for which the rank equations are solved.
const longestRanks = time.Minute

type planFlags struct {
	experimentFlags
	size  string
	ranks string
	json  bool
}

func planCommand() *cobra.Command {
	var f planFlags
	cmd := &cobra.Command{
		Use:   "plan EXPERIMENT",
		Short: "Predict throughput and the best settings, from the model alone",
		RunE:  cli.Action(f.run),
	}
	f.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.size, "size", "",
		"give the time to deliver a file of this `SIZE` (default: the flow's, or 2000 packets)")
	flags.StringVar(&f.ranks, "ranks", "",
		"print each receiver's rank over the first `TIME`, as CSV, from the rank equations")
	flags.BoolVar(&f.json, "json", false, "print the plan as JSON")
	return cmd
}

func (f *planFlags) run(cmd *cobra.Command, args []string) error {
	e, err := f.loadToEmulate(args[0])
	if err != nil {
		return err
	}
	fileBytes, err := f.fileBytes()
	if err != nil {
		return cli.Bad(fmt.Errorf("--size: %w", err))
	}
	ranksTime, err := f.ranksTime()
	if err != nil {
		return cli.Bad(err)
	}
	plan, err := optimum.NewPlan(e, fileBytes)
	if err != nil {
		return cli.Bad(fmt.Errorf("%s: %w", args[0], err))
	}
	warn(cmd, runner.ImportWarnings(e, true))
	out := cmd.OutOrStdout()
	if ranksTime > 0 {
		return cli.Bad(optimum.WriteRanks(out, e, plan, ranksTime))
	}
	if f.json {
		return printIndented(out, plan)
	}
	return printPlan(out, e, plan)
}

// fileBytes returns 0 without --size.
func (f *planFlags) fileBytes() (int64, error) {
	if f.size == "" {
		return 0, nil
	}
	size, err := quantity.Bytes(f.size)
	if err == nil && size < 1 {
		return 0, errors.New("a file has at least 1B")
	}
	return size, err
}

// ranksTime returns 0 without --ranks.
func (f *planFlags) ranksTime() (time.Duration, error) {
	if f.ranks == "" {
		return 0, nil
	}
	length, err := quantity.Duration(f.ranks)
	if err != nil || length <= 0 || length > longestRanks || f.json {
		return 0, errors.New("--ranks takes a time of up to a minute, such as 2s, and prints CSV rather than --json")
	}
	return length, nil
}

func printPlan(out io.Writer, e *spec.Experiment, plan *optimum.Plan) error {
	var text string
	lines := []string{"There is no optimum: " + plan.NoOptimum + "."}
	if plan.NoOptimum == "" {
		text = columns(flowAndNode, withoutEmptyColumns(planRows(e, plan)))
		lines = planNotes(e, plan)
	}
	for _, line := range append(lines, airNotes(e, plan)...) {
		text += line + "\n"
	}
	_, err := fmt.Fprint(out, text)
	return err
}

// planRows returns a header, and a row for each receiver.
func planRows(e *spec.Experiment, plan *optimum.Plan) [][]string {
	predicted := "packets/s"
	if a := e.Allocator; plan.Nodes != nil || a.AdjustPower || a.AdjustBackoff || a.AdjustRate {
		predicted = "packets/s at the file's settings"
	}
	rows := [][]string{{
		"flow",
		"receiver",
		predicted,
		"file takes",
		"all at limit",
		"turn-taking optimum",
		"best found",
		"file then",
		"source alone",
		"limiting cut, around",
	}}
	for _, f := range e.Flows {
		flow := plan.Flows[f.Name]
		if flow == nil {
			continue
		}
		for _, receiver := range f.Receivers {
			rows = append(rows, receiverRow(f, flow, e.Nodes[receiver.Node].Name))
		}
	}
	return rows
}

func receiverRow(f spec.Flow, flow *optimum.FlowPlan, node string) []string {
	receiver := flow.Receivers[node]
	best := receiver.Best
	if f.Options.TakesTurns() {
		best = nil // It would repeat the turn-taking optimum.
	}
	return []string{
		f.Name,
		node,
		rateCell(&receiver.Predicted),
		secondsCell(receiver.Time),
		rateCell(receiver.AtLimit),
		rateCell(receiver.TurnTaking),
		rateCell(best),
		secondsCell(receiver.BestTime),
		rateCell(flow.SourceAlone),
		cmp.Or(nodeset.Brief(receiver.Cut), emptyCell),
	}
}

func rateCell(packetsPerSecond *float64) string {
	if packetsPerSecond == nil {
		return emptyCell
	}
	return fmt.Sprintf("%.1f", *packetsPerSecond)
}

// secondsCell takes 0 for a time that is not known.
func secondsCell(seconds float64) string {
	if seconds == 0 {
		return emptyCell
	}
	return fmt.Sprintf("%.3g s", seconds)
}

// withoutEmptyColumns leaves out the columns that have nothing below their header.
func withoutEmptyColumns(rows [][]string) [][]string {
	kept := make([][]string, len(rows))
	for column := range rows[0] {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[column] != emptyCell }) {
			continue
		}
		for i, row := range rows {
			kept[i] = append(kept[i], row[column])
		}
	}
	return kept
}

// airNotes returns the lines about the routes, and about who is hidden from whom.
func airNotes(e *spec.Experiment, plan *optimum.Plan) (lines []string) {
	const mostPairs = 10
	for _, f := range e.Flows {
		if flow := plan.Flows[f.Name]; flow != nil && len(flow.Route) > 0 {
			lines = append(lines, fmt.Sprintf("Flow %s would take %s.", f.Name, results.DescribeHops(flow.Route)))
		}
	}
	if plan.Hidden == nil {
		return lines
	}
	for _, pair := range plan.Hidden[:min(len(plan.Hidden), mostPairs)] {
		lines = append(lines, pair.String()+".")
	}
	if more := len(plan.Hidden) - mostPairs; more > 0 {
		lines = append(lines, fmt.Sprintf("So are %d more pairs, which --json lists.", more))
	}
	if plan.SensedFrom != nil {
		lines = append(lines, fmt.Sprintf("A radio waits for another's frames only if they reach it at %g dBm or more.", *plan.SensedFrom))
	}
	return lines
}

// planNotes returns the lines below the table.
func planNotes(e *spec.Experiment, plan *optimum.Plan) (lines []string) {
	for _, f := range e.Flows {
		if plan.Flows[f.Name] != nil && f.Transport.Allocated {
			lines = append(lines, describeCodedFlow(plan, f.Name)...)
		}
	}
	if plan.Nodes != nil {
		lines = append(lines, "Best settings found:")
	}
	for _, node := range e.Nodes {
		if settings, adjusted := plan.Nodes[node.Name]; adjusted {
			lines = append(lines, "  "+node.Name+describeSettings(settings))
		}
	}
	for _, note := range plan.Notes {
		lines = append(lines, "Note: "+note)
	}
	return lines
}

func describeCodedFlow(plan *optimum.Plan, name string) []string {
	flow := plan.Flows[name]
	size := plural(int(flow.Packets), "packet")
	lines := []string{fmt.Sprintf("Flow %s: the file is %s, and goes at the slowest receiver's pace.", name, size)}
	lines = append(lines, describeTurns(flow)...)
	if flow.FlowBased == nil {
		return lines
	}
	settings := "the file's settings"
	if plan.Nodes != nil {
		settings = "the best settings found"
	}
	return append(lines,
		fmt.Sprintf("Without overhearing, the flow-based program gives %.1f packets/s at %s.", *flow.FlowBased, settings))
}

func describeSettings(s optimum.NodePlan) (text string) {
	if s.Power != nil {
		text += fmt.Sprintf("  %g dBm", *s.Power)
	}
	if s.Backoff > 0 {
		backoff := time.Duration(s.Backoff * float64(time.Second))
		text += fmt.Sprint("  backoff ", backoff.Round(time.Microsecond))
	}
	if s.Rate > 0 {
		text += fmt.Sprint("  ", radio.BitRate(s.Rate))
	}
	return text
}

// describeTurns says how a flow's turn-taking optimum is reached, if it has one.
func describeTurns(flow *optimum.FlowPlan) (lines []string) {
	if len(flow.Senders) == 0 {
		return nil
	}
	if flow.SourceAloneRate > 0 {
		rate := radio.BitRate(flow.SourceAloneRate)
		lines = append(lines, fmt.Sprintf("The source alone does best with plain broadcasts at %v.", rate))
	}
	if flow.OptimumKind == results.TurnTakingFound {
		lines = append(lines,
			"The network is too large to solve exactly, so the turn-taking optimum is the best that a search found.")
	}
	lines = append(lines, "In the turn-taking optimum these nodes send, one at a time:")
	for _, sender := range flow.Senders {
		rate := radio.BitRate(sender.Rate)
		lines = append(lines, fmt.Sprintf("  %s  %v  %.1f%% of the time", sender.Node, rate, 100*sender.AirShare))
	}
	return lines
}
