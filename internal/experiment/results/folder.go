package results

import (
	"bytes"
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
	capturesFolder = "captures"
	DissectorFile  = capturesFolder + "/airloop.lua"
)

// DefaultParent is where results go if the user names no folder.
const DefaultParent = "results"

// TimeSuffix is the layout of the time that ends the name of a folder in DefaultParent.
const TimeSuffix = "-20060102-150405"

// ErrTaken means that a folder already holds something.
var ErrTaken = errors.New("it is not empty, and a run never overwrites: choose another folder with --out")

// A Folder is written as a run goes, so that a crash leaves it readable.
type Folder struct {
	Path string

	metrics     *os.File
	metricsSize int64
	lines       []byte // reused by each Record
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
	if err := MakeEmpty(f.Path); err != nil {
		return err
	}
	// The file is opened exclusively, in case two runs have found the folder empty at once.
	metrics, err := os.OpenFile(f.File(MetricsFile), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return ErrTaken
	}
	if err != nil {
		return err
	}
	f.metrics = metrics
	err = errors.Join(
		f.appendLines([]byte(MetricsHeader)),
		os.WriteFile(f.File(ExperimentFile), experiment, 0o666),
		f.WriteSummary(summary),
	)
	if err != nil {
		metrics.Close()
	}
	return err
}

// MakeEmpty makes a folder, or accepts an empty one. Any other gives [ErrTaken].
func MakeEmpty(path string) error {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return err
	}
	entries, err := os.ReadDir(path)
	if len(entries) > 0 {
		return ErrTaken
	}
	return err
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// SafeName keeps of a title what can stand in any file's name.
func SafeName(title string) string {
	const longest = 80
	name := strings.Trim(unsafeInName.ReplaceAllString(title, "-"), "-")
	return name[:min(len(name), longest)]
}

// createUnder makes a folder in parent, named for the experiment and the time.
func createUnder(parent string, now time.Time, experiment []byte, summary *Summary) (*Folder, error) {
	name := strings.TrimPrefix(SafeName(summary.Name)+now.Format(TimeSuffix), "-")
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

// CreateAt is Create, except that an empty path stands for a new folder in DefaultParent.
func CreateAt(path string, experiment []byte, summary *Summary) (*Folder, error) {
	if path == "" {
		return createUnder(DefaultParent, time.Now(), experiment, summary)
	}
	return Create(path, experiment, summary)
}

// File is the path of one of the folder's files.
func (f *Folder) File(name string) string { return filepath.Join(f.Path, name) }

// Record appends rows to metrics.csv.
func (f *Folder) Record(rows []Row) error {
	f.lines = appendRows(f.lines[:0], rows)
	return f.appendLines(f.lines)
}

// AppFile is where an app's output at a node goes. Names hold no separators, and cannot be "..".
func AppFile(app, node, stream string) string {
	return appsFolder + "/" + app + "/" + node + "." + stream
}

// CaptureFile is where the frames of a node's radio go.
func CaptureFile(node string) string { return capturesFolder + "/" + node + ".pcapng" }

// IsCapture reports whether a file is among the captures, as their dissector is.
func IsCapture(name string) bool { return strings.HasPrefix(name, capturesFolder+"/") }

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

// appendLines leaves only whole lines in metrics.csv, even when the disk fills.
func (f *Folder) appendLines(lines []byte) error {
	if _, err := f.metrics.WriteAt(lines, f.metricsSize); err != nil {
		return errors.Join(err, f.metrics.Truncate(f.metricsSize))
	}
	f.metricsSize += int64(len(lines))
	return nil
}

// WriteSummary replaces summary.json in one step.
func (f *Folder) WriteSummary(s *Summary) error {
	write := f.SnapshotSummary(s)
	return write()
}

// SnapshotSummary returns a function that writes the summary as it is at this moment.
// Another goroutine may call that function while the summary goes on changing.
func (f *Folder) SnapshotSummary(s *Summary) (write func() error) {
	path := f.File(SummaryFile)
	text := s.JSON()
	if s.Unfinished() {
		// The blanks keep room for the final summary, in case the disk is full by then.
		const growth = 8
		const bytesForWarnings = 8 << 10
		text = padded(text, (1+growth)*len(text)+bytesForWarnings)
		return func() error { return atomicfile.Write(path, text, 0o666) }
	}
	return func() error {
		err := atomicfile.Write(path, text, 0o666)
		if err != nil && overwrite(path, text) {
			return nil
		}
		return err
	}
}

func padded(text []byte, size int) []byte {
	return append(text, bytes.Repeat([]byte{' '}, size-len(text))...)
}

// overwrite uses only the room that a file already has, and reports whether the text was written.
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
	_, err = file.Write(padded(text, int(info.Size())))
	return err == nil
}

// Discard removes the folder of a run that never began.
func (f *Folder) Discard() {
	f.Close()
	for _, name := range []string{MetricsFile, ExperimentFile, SummaryFile, spec.SurveyFile} {
		os.Remove(f.File(name))
	}
	os.Remove(f.Path)
}

// Close ends metrics.csv.
func (f *Folder) Close() error { return f.metrics.Close() }
