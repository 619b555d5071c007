// Package sweep is many runs of one file: their folder, and the table of their means.
package sweep

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/gofrs/flock"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/airloop/airloop/internal/host/statefile"
)

// The files of a folder, beside results.ExperimentFile and results.ReportFile.
const (
	manifestFile = "sweep.json"
	TableFile    = "table.csv"
)

// A Folder holds a results folder for each run. Shards may share one.
type Folder struct {
	Path string `json:"-"`
	statefile.Versioned
	Name    string          `json:"name"`
	Testbed results.Testbed `json:"testbed"`
	// Digest is equal for the shards of one sweep.
	Digest string `json:"digest"`
	spec.Sweep
}

// A Run is one repetition at one point, both counted from 0.
type Run struct{ Point, Repetition int }

// Open reads a folder. One that is not a sweep's gives [fs.ErrNotExist].
func Open(path string) (*Folder, error) {
	f := &Folder{Path: path}
	if err := statefile.Read(filepath.Join(path, manifestFile), f); err != nil {
		return nil, err
	}
	points := f.Points()
	if points < 1 || points > spec.MaxPoints || f.Repeat < 1 || f.Repeat > spec.MaxRuns/points {
		return nil, fmt.Errorf("%s: its axes or its repeat are out of range", filepath.Join(path, manifestFile))
	}
	return f, nil
}

// Begin makes a sweep's folder, or takes it up again. With no path, that is the one in
// ./results that the same command left unfinished, or else a new one there.
func Begin(path string, e *spec.Experiment, testbed results.Testbed, shard Shard) (*Folder, error) {
	f := &Folder{
		Path:    path,
		Name:    e.Name,
		Testbed: testbed,
		Digest:  digestOf(e, testbed),
		Sweep:   e.Sweep,
	}
	if path == "" {
		f.chooseDefaultPath(shard)
	}
	if e.SurveyText == nil {
		return f, f.create(e.Text, nil)
	}
	return f, f.create(e.Text, e.SurveyText.Open())
}

// digestOf tells one sweep from another.
func digestOf(e *spec.Experiment, testbed results.Testbed) string {
	sum := sha256.New()
	sum.Write(e.Text)
	if e.SurveyText != nil {
		io.Copy(sum, e.SurveyText.Open()) // Both are in memory, and cannot fail.
	}
	sum.Write([]byte(testbed))
	return fmt.Sprintf("%.16x", sum.Sum(nil))
}

// chooseDefaultPath passes over the folders in which the same sweep has been completed.
// Shards always take the first, so that they all find the same one.
func (f *Folder) chooseDefaultPath(shard Shard) {
	sum := sha256.Sum256([]byte(f.Digest + build.Version()))
	name := fmt.Sprintf("%s-%.4x", results.SafeName(f.Name), sum)
	first := filepath.Join(results.DefaultParent, strings.TrimPrefix(name, "-"))
	f.Path = first
	for attempt := 2; shard == Whole && len(f.Pending(Whole)) == 0; attempt++ {
		f.Path = first + "-" + strconv.Itoa(attempt)
	}
}

// create does nothing to a folder that holds the same sweep already. survey is nil if there is none.
func (f *Folder) create(experiment []byte, survey io.Reader) error {
	earlier, err := Open(f.Path)
	if err == nil && earlier.Digest != f.Digest {
		return fmt.Errorf("%s holds a sweep of another file, other overrides or another testbed: "+
			"choose another folder with --out", f.Path)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if f.holdsOtherFiles() {
		return fmt.Errorf("write results to %s: %w", f.Path, results.ErrTaken)
	}
	if err := os.MkdirAll(f.Path, 0o777); err != nil {
		return err
	}
	f.Version = statefile.Version
	manifest, err := json.MarshalIndent(f, "", "  ")
	if err != nil {
		return err
	}
	// The manifest comes first, so that other shards know the folder for their own.
	if err := f.writeFile(manifestFile, append(manifest, '\n')); err != nil {
		return err
	}
	if err := f.writeFile(results.ExperimentFile, experiment); err != nil {
		return err
	}
	if survey == nil {
		return nil
	}
	return atomicfile.Copy(filepath.Join(f.Path, spec.SurveyFile), survey, 0o666)
}

// holdsOtherFiles allows for another shard that is creating the same folder at this moment.
func (f *Folder) holdsOtherFiles() bool {
	entries, _ := os.ReadDir(f.Path)
	notManifest := func(entry fs.DirEntry) bool { return !strings.HasPrefix(entry.Name(), manifestFile) }
	if !slices.ContainsFunc(entries, notManifest) {
		return false
	}
	other, err := Open(f.Path)
	return err != nil || other.Digest != f.Digest
}

// writeFile writes nothing if there is no text.
func (f *Folder) writeFile(name string, text []byte) error {
	if text == nil {
		return nil
	}
	return atomicfile.Write(filepath.Join(f.Path, name), text, 0o666)
}

// readFile returns nil if the folder lacks the file.
func (f *Folder) readFile(name string) []byte {
	text, _ := os.ReadFile(filepath.Join(f.Path, name))
	return text
}

// ExperimentText returns the sweep's experiment file, or nil if the folder lacks it.
func (f *Folder) ExperimentText() []byte { return f.readFile(results.ExperimentFile) }

// Describe names a run by its keys' values and its repetition.
func (f *Folder) Describe(run Run) string {
	var parts []string
	for i, value := range f.Values(run.Point) {
		parts = append(parts, f.Axes[i].Key+"="+value)
	}
	parts = append(parts, fmt.Sprint("repetition ", run.Repetition+1))
	return strings.Join(parts, ", ")
}

// RunPath is the results folder of a run.
func (f *Folder) RunPath(run Run) string {
	return filepath.Join(f.Path, "runs", fmt.Sprintf("%04d-%02d", run.Point+1, run.Repetition+1))
}

// Summary returns a run's summary, or nil unless the run has completed.
func (f *Folder) Summary(run Run) *results.Summary {
	// The report is the last thing that a run writes.
	if _, err := os.Stat(filepath.Join(f.RunPath(run), results.ReportFile)); err != nil {
		return nil
	}
	s, err := results.ReadSummary(f.RunPath(run))
	if err != nil || s.Status != results.Completed {
		return nil
	}
	return s
}

// Runs lists a shard's runs. A whole repetition comes before the next, so that a sweep
// cut short has every point, and a testbed's drift does not pass for a key's effect.
func (f *Folder) Runs(shard Shard) (runs []Run) {
	points := f.Points()
	for i := shard.Number - 1; i < points*f.Repeat; i += shard.Of {
		runs = append(runs, Run{Point: i % points, Repetition: i / points})
	}
	return runs
}

// Pending lists a shard's runs that have not completed.
func (f *Folder) Pending(shard Shard) []Run {
	return slices.DeleteFunc(f.Runs(shard), func(run Run) bool { return f.Summary(run) != nil })
}

// Claim clears what a run left half done, and keeps other processes off the run until release is
// called. The function is nil if another process has the run, or has completed it meanwhile.
func (f *Folder) Claim(run Run) (release func(), err error) {
	path := f.RunPath(run)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	lock := flock.New(path + ".lock")
	// An error is no reason to give up, because some clusters' file systems have no locks.
	if free, err := lock.TryLock(); !free && err == nil {
		return nil, nil
	}
	release = func() {
		os.Remove(lock.Path())
		lock.Unlock()
	}
	if f.Summary(run) != nil {
		release()
		return nil, nil
	}
	if err := os.RemoveAll(path); err != nil {
		release()
		return nil, err
	}
	return release, nil
}

// Merge copies the completed runs of a sweep's shards into one folder.
func Merge(path string, shards []*Folder) (*Folder, error) {
	first := shards[0]
	merged := *first
	merged.Path = path
	var survey io.Reader
	if file, err := os.Open(filepath.Join(first.Path, spec.SurveyFile)); err == nil {
		defer file.Close()
		survey = file
	}
	if err := merged.create(first.ExperimentText(), survey); err != nil {
		return nil, err
	}
	for _, run := range merged.Pending(Whole) {
		holder := slices.IndexFunc(shards, func(shard *Folder) bool { return shard.Summary(run) != nil })
		if holder < 0 {
			continue
		}
		if err := os.RemoveAll(merged.RunPath(run)); err != nil {
			return nil, err
		}
		if err := os.CopyFS(merged.RunPath(run), os.DirFS(shards[holder].RunPath(run))); err != nil {
			return nil, err
		}
	}
	return &merged, nil
}
