// Package sweep is many runs of one file: their folder, and the table of their means.
package sweep

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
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
	if points := f.Points(); points < 1 || points > spec.MaxPoints || f.Repeat < 1 || f.Repeat > spec.MaxRuns/points {
		return nil, fmt.Errorf("%s: its axes or its repeat are out of range", filepath.Join(path, manifestFile))
	}
	return f, nil
}

// Begin makes a sweep's folder, or takes it up again. With no path, that is the one in
// ./results that the same command left unfinished, or else a new one there.
func Begin(path string, e *spec.Experiment, testbed results.Testbed, shard Shard) (*Folder, error) {
	sum := sha256.Sum256(slices.Concat(e.Text, e.SurveyText, []byte(testbed)))
	f := &Folder{Path: path, Name: e.Name, Testbed: testbed, Digest: fmt.Sprintf("%.16x", sum), Sweep: e.Sweep}
	for attempt := 1; f.Path == ""; attempt++ {
		name := fmt.Sprintf("%s-%.4x", results.SafeName(e.Name), sha256.Sum256([]byte(f.Digest+build.Version())))
		if f.Path = filepath.Join("results", strings.TrimPrefix(name, "-")); attempt > 1 {
			f.Path += "-" + strconv.Itoa(attempt)
		}
		if shard.Of == 1 && len(f.Pending(shard)) == 0 {
			f.Path = ""
		}
	}
	return f, f.create(e.Text, e.SurveyText)
}

func (f *Folder) create(experiment, survey []byte) error {
	if earlier, err := Open(f.Path); err == nil && earlier.Digest != f.Digest {
		return fmt.Errorf("%s holds a sweep of another file, other overrides or another testbed: choose another folder with --out", f.Path)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// Another shard may be doing just the same.
	if entries, _ := os.ReadDir(f.Path); slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return !strings.HasPrefix(entry.Name(), manifestFile) }) {
		if other, err := Open(f.Path); err != nil || other.Digest != f.Digest {
			return fmt.Errorf("write results to %s: %w", f.Path, results.ErrTaken)
		}
	}
	f.Version = statefile.Version
	manifest, _ := json.MarshalIndent(f, "", "  ")
	err := os.MkdirAll(f.Path, 0o777)
	for _, file := range []struct {
		name string
		text []byte
	}{{manifestFile, append(manifest, '\n')}, {results.ExperimentFile, experiment}, {spec.SurveyFile, survey}} {
		if err == nil && file.text != nil {
			err = atomicfile.Write(filepath.Join(f.Path, file.name), file.text, 0o666)
		}
	}
	return err
}

// RunPath is the results folder of a run.
func (f *Folder) RunPath(run Run) string {
	return filepath.Join(f.Path, "runs", fmt.Sprintf("%04d-%02d", run.Point+1, run.Repetition+1))
}

// Summary returns nil unless the run has completed. Its report is the last thing that it writes.
func (f *Folder) Summary(run Run) *results.Summary {
	if _, err := os.Stat(filepath.Join(f.RunPath(run), results.ReportFile)); err == nil {
		if s, err := results.ReadSummary(f.RunPath(run)); err == nil && s.Status == results.Completed {
			return s
		}
	}
	return nil
}

// Runs lists a shard's. A whole repetition comes before the next, so that a sweep
// cut short has every point, and a testbed's drift does not pass for a key's effect.
func (f *Folder) Runs(shard Shard) (runs []Run) {
	points := f.Points()
	for i := shard.Number - 1; i < points*f.Repeat; i += shard.Of {
		runs = append(runs, Run{i % points, i / points})
	}
	return runs
}

// Pending lists those that have not completed.
func (f *Folder) Pending(shard Shard) []Run {
	return slices.DeleteFunc(f.Runs(shard), func(run Run) bool { return f.Summary(run) != nil })
}

// Claim clears what a run left half done, and keeps other processes off it until
// release. It returns nil if one has it, or has completed it meanwhile.
func (f *Folder) Claim(run Run) (release func(), err error) {
	if err := os.MkdirAll(filepath.Dir(f.RunPath(run)), 0o777); err != nil {
		return nil, err
	}
	lock := flock.New(f.RunPath(run) + ".lock")
	// Some clusters' file systems have no locks.
	if free, err := lock.TryLock(); !free && err == nil {
		return nil, nil
	}
	release = func() { os.Remove(lock.Path()); lock.Unlock() }
	if f.Summary(run) != nil {
		release()
		return nil, nil
	}
	return release, os.RemoveAll(f.RunPath(run))
}

// Merge copies the completed runs of a sweep's shards into one folder.
func Merge(path string, shards []*Folder) (*Folder, error) {
	merged := *shards[0]
	merged.Path = path
	experiment, _ := os.ReadFile(filepath.Join(shards[0].Path, results.ExperimentFile))
	survey, _ := os.ReadFile(filepath.Join(shards[0].Path, spec.SurveyFile))
	if err := merged.create(experiment, survey); err != nil {
		return nil, err
	}
	for _, run := range merged.Pending(Whole) {
		if at := slices.IndexFunc(shards, func(shard *Folder) bool { return shard.Summary(run) != nil }); at >= 0 {
			if err := errors.Join(os.RemoveAll(merged.RunPath(run)), os.CopyFS(merged.RunPath(run), os.DirFS(shards[at].RunPath(run)))); err != nil {
				return nil, err
			}
		}
	}
	return &merged, nil
}

// A Shard is every Of-th run, from its Number, which counts from 1.
type Shard struct{ Number, Of int }

// Whole is all of a sweep.
var Whole = Shard{1, 1}

var shardForm = regexp.MustCompile(`^\s*(\d{1,6})\s*/\s*(\d{1,6})\s*$`)

// ParseShard reads i/n.
func ParseShard(text string) (s Shard, err error) {
	if parts := shardForm.FindStringSubmatch(text); parts != nil {
		s.Number, _ = strconv.Atoi(parts[1])
		s.Of, _ = strconv.Atoi(parts[2])
	}
	if s.Number < 1 || s.Number > s.Of {
		return s, fmt.Errorf("%q is not a shard: write 1/4 to 4/4", text)
	}
	return s, nil
}
