package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

func planCommand() *cobra.Command {
	var flags experimentFlags
	var size, ranks string
	var asJSON bool
	cmd := &cobra.Command{
		Use: "plan EXPERIMENT", Short: "Predict throughput and the best settings, from the model alone",
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error {
			e, err := flags.loadToEmulate(args[0])
			if err != nil {
				return err
			}
			var bytes int64
			if size != "" {
				if bytes, err = quantity.Bytes(size); err != nil || bytes < 1 {
					return cli.Bad(fmt.Errorf("--size: %w", cmp.Or(err, errors.New("a file has at least 1B"))))
				}
			}
			plan, err := optimum.NewPlan(e, bytes)
			if err != nil {
				return cli.Bad(fmt.Errorf("%s: %w", args[0], err))
			}
			if ranks != "" {
				over, err := quantity.Duration(ranks)
				if err != nil || over <= 0 || over > time.Minute || asJSON {
					return cli.Bad(errors.New("--ranks takes a time of up to a minute, such as 2s, and prints CSV rather than --json"))
				}
				return cli.Bad(optimum.WriteRanks(cmd.OutOrStdout(), e, plan, over))
			}
			if !asJSON {
				return printPlan(cmd.OutOrStdout(), e, plan)
			}
			out := json.NewEncoder(cmd.OutOrStdout())
			out.SetIndent("", "  ")
			return out.Encode(plan)
		}),
	}
	flags.add(cmd)
	cmd.Flags().StringVar(&size, "size", "", "give the time to deliver a file of this `SIZE` (default: the flow's, or 2000 packets)")
	cmd.Flags().StringVar(&ranks, "ranks", "", "print each receiver's rank over the first `TIME`, as CSV, from the rank equations")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the plan as JSON")
	return cmd
}

func printPlan(out io.Writer, e *spec.Experiment, plan *optimum.Plan) error {
	cell := func(format string, value *float64) string {
		if value == nil || *value == 0 && strings.HasSuffix(format, " s") {
			return "-"
		}
		return fmt.Sprintf(format, *value)
	}
	predicted := "packets/s"
	if a := e.Allocator; plan.Nodes != nil || a.AdjustPower || a.AdjustBackoff || a.AdjustRate {
		predicted = "packets/s at the file's settings"
	}
	rows := [][]string{{"flow", "receiver", predicted, "file takes", "all at limit", "turn-taking optimum", "best found", "file then", "source alone", "limiting cut, around"}}
	var notes []string
	for _, f := range e.Flows {
		flow := plan.Flows[f.Name]
		for i := 0; flow != nil && i < len(f.Receivers); i++ {
			name := e.Nodes[f.Receivers[i].Node].Name
			r := flow.Receivers[name]
			best := r.Best
			if f.Forwarding == spec.Planned {
				best = nil // it is the turn-taking optimum
			}
			rows = append(rows, []string{
				f.Name,
				name,
				cell("%.1f", &r.Predicted),
				cell("%.3g s", &r.Time),
				cell("%.1f", r.AtLimit),
				cell("%.1f", r.TurnTaking),
				cell("%.1f", best),
				cell("%.3g s", &r.BestTime),
				cell("%.1f", flow.SourceAlone),
				cmp.Or(nodeset.Brief(r.Cut), "-"),
			})
		}
		if flow != nil && f.Transport == spec.Coded {
			notes = append(notes, fmt.Sprintf("Flow %s: the file is %s, and goes at the slowest receiver's pace.", f.Name, plural(int(flow.Packets), "packet")))
			notes = append(notes, describeTurns(flow)...)
			if flow.FlowBased != nil {
				at := "the file's settings"
				if plan.Nodes != nil {
					at = "the best settings found"
				}
				notes = append(notes, fmt.Sprintf("Without overhearing, the flow-based program gives %.1f packets/s at %s.", *flow.FlowBased, at))
			}
		}
	}
	for column := len(rows[0]) - 1; column >= 0; column-- {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[column] != "-" }) {
			for i := range rows {
				rows[i] = slices.Delete(rows[i], column, column+1)
			}
		}
	}
	if plan.Nodes != nil {
		notes = append(notes, "Best settings found:")
		for _, node := range e.Nodes {
			if settings, free := plan.Nodes[node.Name]; free {
				notes = append(notes, "  "+node.Name+describeSettings(settings))
			}
		}
	}
	for _, note := range plan.Notes {
		notes = append(notes, "Note: "+note)
	}
	_, err := fmt.Fprint(out, columns(2, rows), strings.Join(append(notes, ""), "\n"))
	return err
}

func describeSettings(s optimum.NodePlan) (text string) {
	if s.Power != nil {
		text += fmt.Sprintf("  %g dBm", *s.Power)
	}
	if s.Backoff > 0 {
		text += fmt.Sprint("  backoff ", time.Duration(s.Backoff*1e9).Round(time.Microsecond))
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
		lines = append(lines, fmt.Sprintf("The source alone does best with plain broadcasts at %v.", radio.BitRate(flow.SourceAloneRate)))
	}
	if flow.OptimumKind == results.TurnTakingFound {
		lines = append(lines, "The network is too large to solve exactly, so the turn-taking optimum is the best that a search found.")
	}
	lines = append(lines, "In the turn-taking optimum these nodes send, one at a time:")
	for _, sender := range flow.Senders {
		lines = append(lines, fmt.Sprintf("  %s  %v  %.1f%% of the time", sender.Node, radio.BitRate(sender.Rate), 100*sender.AirShare))
	}
	return lines
}
