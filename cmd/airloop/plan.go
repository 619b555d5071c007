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

	"github.com/airloop/airloop/internal/cli"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/optimum"
	"github.com/airloop/airloop/internal/quantity"
	"github.com/airloop/airloop/internal/spec"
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
	rows := [][]string{{"flow", "receiver", "packets/s", "file takes", "all at limit", "best found", "file then", "limiting cut, around"}}
	var notes []string
	for _, f := range e.Flows {
		flow := plan.Flows[f.Name]
		for i := 0; flow != nil && i < len(f.Receivers); i++ {
			name := e.Nodes[f.Receivers[i].Node].Name
			r := flow.Receivers[name]
			rows = append(rows, []string{
				f.Name, name, cell("%.1f", &r.Predicted), cell("%.3g s", &r.Time), cell("%.1f", r.AtLimit),
				cell("%.1f", r.Best), cell("%.3g s", &r.BestTime), cmp.Or(nodeset.Brief(r.Cut), "-"),
			})
		}
		if flow != nil && f.Transport == spec.Coded {
			notes = append(notes, fmt.Sprintf("Flow %s: the file is %s, and goes at the slowest receiver's pace.", f.Name, plural(int(flow.Packets), "packet")))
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
			line := "  " + node.Name
			if s := plan.Nodes[node.Name]; s.Power != nil {
				line += cell("  %g dBm", s.Power)
			}
			if s := plan.Nodes[node.Name]; s.Backoff > 0 {
				line += fmt.Sprint("  backoff ", time.Duration(s.Backoff*1e9).Round(time.Microsecond))
			}
			notes = append(notes, line)
		}
	}
	for _, note := range plan.Notes {
		notes = append(notes, "Note: "+note)
	}
	_, err := fmt.Fprint(out, columns(2, rows), strings.Join(append(notes, ""), "\n"))
	return err
}
