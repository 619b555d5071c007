package results

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// Files lists the files that a folder holds. The names have slashes on every system.
func Files(folder string) (names []string) {
	outputs, _ := fs.Glob(os.DirFS(folder), appsFolder+"/*/*")
	captures, _ := fs.Glob(os.DirFS(folder), capturesFolder+"/*")
	atTop := []string{ExperimentFile, MetricsFile, SummaryFile, ReportFile, calibration.FileName}
	for _, name := range slices.Concat(atTop, outputs, captures) {
		if _, err := os.Stat(filepath.Join(folder, name)); err == nil {
			names = append(names, name)
		}
	}
	return names
}

// ReadSummary reads a folder's summary.json.
func ReadSummary(folder string) (*Summary, error) {
	if info, err := os.Stat(folder); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is a file: give the results folder that holds it", folder)
	}
	path := filepath.Join(folder, SummaryFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a results folder: %w", folder, err)
	}
	if err != nil {
		return nil, err
	}
	s, err := parseSummary(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parseSummary(text []byte) (*Summary, error) {
	s := new(Summary)
	if err := json.Unmarshal([]byte(plaintext.Decode(text)), s); err != nil {
		return nil, err
	}
	if s.Version != Version {
		return nil, fmt.Errorf("this airloop reads version %d, not %d", Version, s.Version)
	}
	for _, flow := range s.Flows {
		if flow == nil || slices.Contains(slices.Collect(maps.Values(flow.Receivers)), nil) {
			return nil, errors.New("a flow or a receiver is null")
		}
	}
	return s, nil
}

// ReadLines returns whole lines of a folder's metrics.csv, from a byte offset.
func ReadLines(folder string, offset, most int64) ([]byte, error) {
	file, err := os.Open(filepath.Join(folder, MetricsFile))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if isRearranged(file) {
		return nil, fmt.Errorf("%s has other columns than the run wrote: save it with %s, in that order and with no index",
			file.Name(), strings.TrimSpace(MetricsHeader))
	}
	lines, err := io.ReadAll(io.NewSectionReader(file, offset, most))
	return WholeLines(lines), err
}

// isRearranged reports whether a header moves the columns, so that lines cannot be read without it.
func isRearranged(file io.ReaderAt) bool {
	start := bufio.NewReader(plaintext.NewReader(io.NewSectionReader(file, 0, longestHeader)))
	separator := detectSeparator(start)
	line, err := start.ReadString('\n')
	fields := split(nil, line, separator)
	if err != nil || !isHeader(fields) {
		return false
	}
	var parser rowParser
	return parser.takeHeader(fields) != nil || parser.places != usualPlaces
}

// ReadMetrics calls visit for each row of a folder's metrics.csv, also if a spreadsheet has saved it
// or gzip has made it metrics.csv.gz.
func ReadMetrics(folder string, visit func(Row)) error {
	path := filepath.Join(folder, MetricsFile)
	if _, err := os.Stat(path); err != nil {
		if _, err := os.Stat(path + ".gz"); err == nil {
			path += ".gz"
		}
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := plaintext.Unzip(file)
	if err == nil {
		err = ReadRows(plaintext.NewReader(text), visit)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Reopen takes up the folder of a run whose process died, so that it can be concluded.
func Reopen(path string) (*Folder, error) {
	metrics, err := os.OpenFile(filepath.Join(path, MetricsFile), os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	f := &Folder{Path: path, metrics: metrics}
	if err := f.dropPartialLine(); err != nil {
		metrics.Close()
		return nil, err
	}
	return f, nil
}

// dropPartialLine removes a last line that was cut short, which would pass for a measurement.
func (f *Folder) dropPartialLine() error {
	const longestLine = 4096 // bytes
	size, err := f.metrics.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	from := max(0, size-longestLine)
	tail, err := ReadLines(f.Path, from, longestLine)
	if err != nil {
		return err
	}
	f.metricsSize = from + int64(len(tail))
	return f.metrics.Truncate(f.metricsSize)
}
