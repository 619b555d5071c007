package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/host/atomicfile"
)

type reportFlags struct {
	out     string
	figures []string
	json    bool
}

func reportCommand() *cobra.Command {
	var f reportFlags
	cmd := &cobra.Command{
		Use: "report RESULTS...", Short: "Redraw results, compare runs, or merge a sweep's shards", Args: cobra.MinimumNArgs(1),
		Long: `With one folder, draw its report again. With the shards of one sweep, merge them into
a new folder. With any other runs or sweeps, compare them there.`,
		Example: "  airloop report results/before results/after\n  airloop report shard-* --out merged --figures pdf,svg",
		RunE:    cli.Action(f.run),
	}
	cmd.Flags().StringVar(&f.out, "out", "", "write to `DIR` (default: the one folder, or else a new one in ./results)")
	cmd.Flags().StringSliceVar(&f.figures, "figures", nil, "also save each figure in these `FORMATS`: svg, pdf")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the summary or the table as JSON")
	return cmd
}

func (f *reportFlags) run(cmd *cobra.Command, paths []string) error {
	for i, format := range f.figures {
		if f.figures[i] = strings.ToLower(format); !slices.Contains(report.Formats, f.figures[i]) {
			return cli.Bad(fmt.Errorf("--figures takes svg and pdf, not %q", format))
		}
	}
	var shards []*sweep.Folder
	for _, path := range paths {
		if folder, err := sweep.Open(path); err == nil && (shards == nil || folder.Digest == shards[0].Digest) {
			shards = append(shards, folder)
		} else if info, _ := os.Stat(path); err != nil && !errors.Is(err, fs.ErrNotExist) && info != nil && info.IsDir() {
			return cli.Bad(err)
		}
	}
	switch {
	case len(paths) == 1 && shards == nil:
		return f.redraw(cmd, paths[0])
	case len(paths) == 1 && f.out == "":
		return concludeSweep(cmd, shards[0], f.json, f.figures)
	case len(shards) == len(paths) && !overlap(shards):
		merged, err := sweep.Merge(f.folder(shards[0].Name), shards)
		if err != nil {
			return cli.Bad(err)
		}
		return concludeSweep(cmd, merged, f.json, f.figures)
	}
	return f.compare(cmd, paths)
}

// overlap reports whether real runs were made twice, and so are to be compared. Virtual ones would be equal.
func overlap(shards []*sweep.Folder) bool {
	return shards[0].Testbed != results.Virtual && len(shards) > 1 && !slices.ContainsFunc(shards, func(f *sweep.Folder) bool { return len(f.Pending(sweep.Whole)) > 0 })
}

func (f *reportFlags) folder(name string) string {
	return cmp.Or(f.out, filepath.Join("results", results.SafeName(name+time.Now().Format("-20060102-150405"))))
}

func makeEmpty(folder string) error {
	if entries, _ := os.ReadDir(folder); len(entries) > 0 {
		return cli.Bad(fmt.Errorf("write results to %s: %w", folder, results.ErrTaken))
	}
	return os.MkdirAll(folder, 0o777)
}

func (f *reportFlags) redraw(cmd *cobra.Command, path string) error {
	e, summary, err := runner.Open(path)
	if err != nil {
		return cli.Bad(err)
	}
	page, err := report.New(e, summary, path)
	if err = cli.Bad(err); err == nil && f.out != "" {
		err = makeEmpty(f.out)
	}
	if err == nil {
		err = errors.Join(page.Save(cmp.Or(f.out, path), f.figures...), printResult(cmd.OutOrStdout(), f.json, e, summary))
	}
	if err == nil {
		pointToReport(cmd, f.json, cmp.Or(f.out, path), f.figures)
	}
	return err
}

func (f *reportFlags) compare(cmd *cobra.Command, paths []string) error {
	var table *sweep.Table
	var traces []report.Trace
	for i, name := range shortNames(paths) {
		var keys []string
		var each func(func(sweep.Point))
		if folder, err := sweep.Open(paths[i]); err == nil {
			keys, each = folder.Keys(), folder.Each
		} else if _, summary, err := runner.Open(paths[i]); err != nil {
			return cli.Bad(err)
		} else {
			traces = append(traces, report.Trace{Name: name, Folder: paths[i], Summary: summary})
			each = func(visit func(sweep.Point)) { visit(sweep.Point{Summaries: []*results.Summary{summary}}) }
			if summary.Status == results.Completed && summary.Elapsed <= summary.MeasureFrom {
				warn(cmd, []string{fmt.Sprintf("%s has no rates to compare: it ended at %.1f s, before measure_from", paths[i], summary.Elapsed)})
			} else if summary.Status != results.Completed {
				warn(cmd, []string{fmt.Sprintf("%s did not complete: it is %s", paths[i], summary.Status)})
			}
		}
		// The results come second, so that each has a line of its own.
		place := min(1, len(keys))
		if keys = slices.Insert(keys, place, "results"); table == nil {
			table = sweep.NewTable("comparison", keys)
		} else if !slices.Equal(keys, table.Keys) {
			return cli.Bad(fmt.Errorf("%s and %s are not swept over the same keys, so they have no points to compare", paths[0], paths[i]))
		}
		each(func(p sweep.Point) {
			p.Values = slices.Insert(p.Values, place, name)
			table.Add(p)
		})
	}
	out := f.folder("comparison")
	if err := makeEmpty(out); err != nil {
		return err
	}
	return saveTable(cmd, out, table, traces, "", f.json, f.figures)
}

// shortNames are the folders' own names, unless two are alike.
func shortNames(paths []string) (names []string) {
	for _, path := range paths {
		names = append(names, filepath.Base(path))
	}
	if len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		return paths
	}
	return names
}

func concludeSweep(cmd *cobra.Command, folder *sweep.Folder, asJSON bool, figures []string) error {
	experiment, _ := os.ReadFile(filepath.Join(folder.Path, results.ExperimentFile))
	return saveTable(cmd, folder.Path, folder.Table(), nil, string(experiment), asJSON, figures)
}

func saveTable(cmd *cobra.Command, folder string, table *sweep.Table, traces []report.Trace, experiment string, asJSON bool, figures []string) error {
	const mostLines = 60
	page, err := report.NewComparison(table, traces, experiment)
	if err != nil {
		return cli.Bad(err)
	}
	var csv bytes.Buffer
	if err := errors.Join(table.WriteCSV(&csv), atomicfile.Write(filepath.Join(folder, sweep.TableFile), csv.Bytes(), 0o666), page.Save(folder, figures...)); err != nil {
		return err
	}
	brief := table.Brief(func(sweep.Measure) bool { return true })
	if len(brief.Rows) > mostLines/3 {
		brief = table.Brief(table.Headline())
	}
	if table.Missing > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "The table lacks %d of %d runs.\n", table.Missing, table.Missing+table.Runs)
	}
	if asJSON {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		err = encoder.Encode(table)
	} else if len(brief.Rows) > 0 && len(brief.Rows) <= mostLines {
		_, err = fmt.Fprint(cmd.OutOrStdout(), "\n", tableText(len(table.Keys)+2, brief), "\n")
	}
	pointTo(cmd, asJSON, "Table: ", filepath.Join(folder, sweep.TableFile))
	pointToReport(cmd, asJSON, folder, figures)
	return err
}

func pointToReport(cmd *cobra.Command, asJSON bool, folder string, figures []string) {
	if pointTo(cmd, asJSON, "Report:", filepath.Join(folder, results.ReportFile)); figures != nil {
		pointTo(cmd, asJSON, "Figures:", filepath.Join(folder, "figures"))
	}
}
