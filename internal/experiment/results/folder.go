package results

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/atomicfile"
)

// The files of a folder.
const (
	ExperimentFile = "experiment.yaml"
	MetricsFile    = "metrics.csv"
	SummaryFile    = "summary.json"
	ReportFile     = "report.html"
	appsFolder     = "apps"
)

// ErrTaken means that a folder already holds something.
var ErrTaken = errors.New("it is not empty, and a run never overwrites: choose another folder with --out")

// A Folder is written as a run goes, so that a crash leaves it readable.
type Folder struct {
	Path    string
	metrics *os.File
	size    int64
	buffer  []byte
}

// Create makes a folder, or takes an empty one. Its summary says "interrupted"
// until the run has ended in some other way.
func Create(path string, experiment []byte, summary *Summary) (*Folder, error) {
	f := &Folder{Path: path}
	if err := f.create(experiment, summary); err != nil {
		return nil, fmt.Errorf("write results to %s: %w", path, err)
	}
	return f, nil
}

func (f *Folder) create(experiment []byte, summary *Summary) error {
	if err := os.MkdirAll(f.Path, 0o777); err != nil {
		return err
	}
	entries, err := os.ReadDir(f.Path)
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		// Exclusive, in case two runs have found the folder empty at once.
		f.metrics, err = os.OpenFile(f.File(MetricsFile), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	}
	if len(entries) > 0 || errors.Is(err, fs.ErrExist) {
		return ErrTaken
	} else if err != nil {
		return err
	}
	err = errors.Join(f.write([]byte(MetricsHeader)), os.WriteFile(f.File(ExperimentFile), experiment, 0o666), f.WriteSummary(summary))
	if err != nil {
		f.metrics.Close()
	}
	return err
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// SafeName keeps of a title what can stand in any file's name.
func SafeName(title string) string {
	name := strings.Trim(unsafeInName.ReplaceAllString(title, "-"), "-")
	return name[:min(len(name), 80)]
}

// createUnder makes a folder in parent, named for the experiment and the time.
func createUnder(parent string, now time.Time, experiment []byte, summary *Summary) (*Folder, error) {
	name := strings.TrimPrefix(SafeName(summary.Name)+now.Format("-20060102-150405"), "-")
	for attempt := 1; ; attempt++ {
		path := filepath.Join(parent, name)
		if attempt > 1 {
			path += "-" + strconv.Itoa(attempt)
		}
		if f, err := Create(path, experiment, summary); !errors.Is(err, ErrTaken) {
			return f, err
		}
	}
}

// CreateAt is Create, or with no path createUnder in ./results.
func CreateAt(path string, experiment []byte, summary *Summary) (*Folder, error) {
	if path == "" {
		return createUnder("results", time.Now(), experiment, summary)
	}
	return Create(path, experiment, summary)
}

// File is the path of one of the folder's files.
func (f *Folder) File(name string) string { return filepath.Join(f.Path, name) }

// Record appends rows to metrics.csv.
func (f *Folder) Record(rows []Row) error {
	f.buffer = appendRows(f.buffer[:0], rows)
	return f.write(f.buffer)
}

// Recorder is Record for a run that is yet to begin. It sets the summary's start to
// the time of the first rows, and saves that before them.
func (f *Folder) Recorder(s *Summary) func([]Row) error {
	begun := false
	return func(rows []Row) error {
		if !begun {
			begun, s.Started = true, time.Now().UTC().Truncate(time.Millisecond)
			if err := f.WriteSummary(s); err != nil {
				return err
			}
		}
		return f.Record(rows)
	}
}

// AppFile is where an app's output at a node goes. Names hold no separators, and cannot be "..".
func AppFile(app, node, stream string) string {
	return appsFolder + "/" + app + "/" + node + "." + stream
}

// Save adds to one of the folder's other files.
func (f *Folder) Save(name string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(f.File(name)), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(f.File(name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}

// write leaves only whole lines, even when the disk fills.
func (f *Folder) write(lines []byte) error {
	if _, err := f.metrics.WriteAt(lines, f.size); err != nil {
		return errors.Join(err, f.metrics.Truncate(f.size))
	}
	f.size += int64(len(lines))
	return nil
}

// WriteSummary replaces summary.json in one step. That of an unfinished run ends in
// blanks, so that on a full disk the last one can be written over it.
func (f *Folder) WriteSummary(s *Summary) error {
	text := s.JSON()
	if s.Error == Unfinished {
		const growth, roomForWarnings = 8, 8 << 10
		text = append(text, bytes.Repeat([]byte{' '}, growth*len(text)+roomForWarnings)...)
	}
	err := atomicfile.Write(f.File(SummaryFile), text, 0o666)
	if err != nil && s.Error != Unfinished && overwrite(f.File(SummaryFile), text) {
		return nil
	}
	return err
}

// overwrite uses only the room that a file already has.
func overwrite(path string, text []byte) bool {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.Size() < int64(len(text)) {
		return false
	}
	_, err = file.Write(append(text, bytes.Repeat([]byte{' '}, int(info.Size())-len(text))...))
	return err == nil
}

// Discard removes the folder of a run that never began.
func (f *Folder) Discard() {
	f.Close()
	for _, name := range []string{MetricsFile, ExperimentFile, SummaryFile, spec.SurveyFile, ""} {
		os.Remove(f.File(name))
	}
}

// Close ends metrics.csv.
func (f *Folder) Close() error { return f.metrics.Close() }

// JSON is the text of summary.json.
func (s *Summary) JSON() []byte {
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		panic(err) // only a NaN can cause this
	}
	return append(text, '\n')
}
