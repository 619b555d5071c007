package main

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/compare"
	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/sweep"
)

type reportFlags struct {
	out     string
	figures []string
	json    bool
}

func reportCommand() *cobra.Command {
	var f reportFlags
	cmd := &cobra.Command{
		Use:   "report RESULTS...",
		Short: "Redraw results, compare runs, or merge a sweep's shards",
		Long: `With one folder, draw its report again. With the shards of one sweep, merge them into
a new folder. With any other runs or sweeps, compare them there.`,
		Example: `  airloop report results/before results/after
  airloop report shard-* --out merged --figures pdf,svg`,
		Args: cobra.MinimumNArgs(1),
		RunE: runnerAction(f.run),
	}
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "", "write to `DIR` (default: the one folder, or else a new one in ./results)")
	flags.StringSliceVar(&f.figures, "figures", nil, "also save each figure in these `FORMATS`: svg, pdf")
	flags.BoolVar(&f.json, "json", false, "print the summary or the table as JSON")
	return cmd
}

func (f *reportFlags) run(cmd *cobra.Command, paths []string) error {
	var formats []string
	for _, typed := range f.figures {
		format := strings.ToLower(typed)
		if !slices.Contains(report.Formats, format) {
			return cli.Bad(fmt.Errorf("--figures takes svg and pdf, not %q", typed))
		}
		formats = append(formats, format)
	}
	outcome, err := compare.Report(paths, compare.Options{Out: f.out, Figures: formats})
	if err != nil {
		return err
	}
	return printOutcome(cmd, outcome, f.json, formats)
}

// printOutcome prints a table or a run's summary, and says where its files are.
func printOutcome(cmd *cobra.Command, outcome *compare.Outcome, asJSON bool, figures []string) error {
	warn(cmd, outcome.Warnings)
	var err error
	if table := outcome.Table; table == nil {
		err = printResult(cmd.OutOrStdout(), asJSON, outcome.Experiment, outcome.Summary)
	} else {
		if table.Missing > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "The table lacks %d of %d runs.\n", table.Missing, table.Missing+table.Runs)
		}
		err = printSweepTable(cmd.OutOrStdout(), asJSON, table)
		if len(outcome.Calibrations.Rows) > 0 && !asJSON {
			printCalibrations(cmd.OutOrStdout(), outcome.Calibrations)
		}
		pointTo(cmd, asJSON, "Table: ", filepath.Join(outcome.Folder, sweep.TableFile))
	}
	pointTo(cmd, asJSON, "Report:", filepath.Join(outcome.Folder, results.ReportFile))
	if figures != nil {
		pointTo(cmd, asJSON, "Figures:", filepath.Join(outcome.Folder, "figures"))
	}
	return err
}

// printCalibrations aligns every column to the left, since the verdicts are words.
func printCalibrations(out io.Writer, verdicts results.Table) {
	fmt.Fprint(out, "\n", tableText(len(verdicts.Header), verdicts), "\n")
}

func printSweepTable(out io.Writer, asJSON bool, table *sweep.Table) error {
	// A longer table shows only each flow's worst receiver, and a still longer one is left to the files.
	const mostLinesInFull = 20
	const mostLines = 60
	if asJSON {
		return printIndented(out, table)
	}
	brief := table.Brief(func(sweep.Measure) bool { return true })
	if len(brief.Rows) > mostLinesInFull {
		brief = table.Brief(table.Headline())
	}
	if len(brief.Rows) == 0 || len(brief.Rows) > mostLines {
		return nil
	}
	_, err := fmt.Fprint(out, "\n", tableText(len(table.Keys)+flowAndNode, brief), "\n")
	return err
}
