// Package compare makes reports from results that are on the disk already. It draws a run or
// a sweep again, merges a sweep's shards, and sets several runs or sweeps side by side.
package compare

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/sweep"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/host/atomicfile"
)

// Options say where a report goes.
type Options struct {
	// Out is the folder to write to. By default that is the only one given, or else a new one in ./results.
	Out string
	// Figures lists the formats in which each figure is also saved.
	Figures []string
}

// An Outcome is what was written. It has a table, or else one run's experiment and summary.
type Outcome struct {
	Folder string

	Table *sweep.Table
	// Calibrations stands beside a table, and has rows if any of the compared runs made one.
	Calibrations results.Table

	Experiment *spec.Experiment
	Summary    *results.Summary

	// Warnings name the runs that cannot fairly be compared.
	Warnings []warning.Warning
}

// Report draws one folder again, merges folders that are shards of one sweep, and compares any others.
func Report(paths []string, options Options) (*Outcome, error) {
	shards, err := shardsAmong(paths)
	if err != nil {
		return nil, runner.BadInput(err)
	}
	switch {
	case len(paths) == 1 && shards == nil:
		return redrawRun(paths[0], options)
	case len(paths) == 1 && options.Out == "":
		return SaveSweep(shards[0], options.Figures)
	case len(shards) == len(paths) && !areRepeats(shards):
		merged, err := sweep.Merge(options.folderFor(shards[0].Name), shards)
		if err != nil {
			return nil, runner.BadInput(err)
		}
		return SaveSweep(merged, options.Figures)
	}
	return sideBySide(paths, options)
}

// shardsAmong opens the first sweep among the paths, and any others that are of the same sweep.
func shardsAmong(paths []string) ([]*sweep.Folder, error) {
	var shards []*sweep.Folder
	for _, path := range paths {
		folder, err := sweep.Open(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) && isFolder(path) {
			return nil, err
		}
		if err == nil && (shards == nil || folder.Digest == shards[0].Digest) {
			shards = append(shards, folder)
		}
	}
	return shards, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// areRepeats reports whether a whole sweep was made several times in real time. Such
// folders are compared and not merged. Virtual ones would be equal.
func areRepeats(folders []*sweep.Folder) bool {
	incomplete := func(f *sweep.Folder) bool { return len(f.Pending(sweep.Whole)) > 0 }
	return len(folders) > 1 && folders[0].Testbed != results.Virtual && !slices.ContainsFunc(folders, incomplete)
}

func (o Options) folderFor(name string) string {
	if o.Out != "" {
		return o.Out
	}
	return filepath.Join(results.DefaultParent, results.SafeName(name+time.Now().Format(results.TimeSuffix)))
}

func redrawRun(path string, options Options) (*Outcome, error) {
	e, summary, err := runner.Open(path)
	if err != nil {
		return nil, runner.BadInput(err)
	}
	page, err := report.New(e, summary, path)
	if err != nil {
		return nil, runner.BadInput(err)
	}
	if options.Out != "" {
		if err := runner.MakeEmpty(options.Out); err != nil {
			return nil, err
		}
	}
	out := cmp.Or(options.Out, path)
	if err := page.Save(out, options.Figures...); err != nil {
		return nil, err
	}
	return &Outcome{Folder: out, Experiment: e, Summary: summary}, nil
}

// SaveSweep writes a sweep's table and report into its folder.
func SaveSweep(folder *sweep.Folder, figures []string) (*Outcome, error) {
	table := folder.Table()
	style, err := styleOf(folder)
	if err != nil {
		return nil, runner.BadInput(err)
	}
	page, err := report.NewComparison(table, nil, string(folder.ExperimentText()), style)
	if err != nil {
		return nil, runner.BadInput(err)
	}
	if err := saveTable(folder.Path, table, page, figures); err != nil {
		return nil, err
	}
	return &Outcome{Folder: folder.Path, Table: table}, nil
}

func styleOf(folder *sweep.Folder) (spec.Figures, error) {
	return parser.Figures(filepath.Join(folder.Path, results.ExperimentFile), folder.ExperimentText(), folder.Keys())
}

func saveTable(folder string, table *sweep.Table, page *report.Report, figures []string) error {
	var csv bytes.Buffer
	if err := table.WriteCSV(&csv); err != nil {
		return err
	}
	return errors.Join(
		atomicfile.Write(filepath.Join(folder, sweep.TableFile), csv.Bytes(), 0o666),
		page.Save(folder, figures...),
	)
}
