package results

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/airloop/airloop/internal/text/plaintext"
)

// Files lists what a folder holds, with slashes.
func Files(folder string) (names []string) {
	outputs, _ := fs.Glob(os.DirFS(folder), appsFolder+"/*/*")
	for _, name := range append([]string{ExperimentFile, MetricsFile, SummaryFile, ReportFile}, outputs...) {
		if _, err := os.Stat(filepath.Join(folder, name)); err == nil {
			names = append(names, name)
		}
	}
	return names
}

// ReadSummary reads a folder's summary.json.
func ReadSummary(folder string) (*Summary, error) {
	path, s := filepath.Join(folder, SummaryFile), new(Summary)
	text, err := os.ReadFile(path)
	if info, _ := os.Stat(folder); info != nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is a file: give the results folder that holds it", folder)
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a results folder: %w", folder, err)
	} else if err != nil {
		return nil, err
	}
	if err := json.Unmarshal([]byte(plaintext.Decode(text)), s); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if s.Version != Version {
		return nil, fmt.Errorf("%s: this airloop reads version %d, not %d", path, Version, s.Version)
	}
	for _, flow := range s.Flows {
		if flow == nil || slices.Contains(slices.Collect(maps.Values(flow.Receivers)), nil) {
			return nil, fmt.Errorf("%s: a flow or a receiver is null", path)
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
	lines, err := io.ReadAll(io.NewSectionReader(file, offset, most))
	return WholeLines(lines), err
}

// ReadMetrics calls visit for each row of a folder's metrics.csv, also if a spreadsheet has saved it.
func ReadMetrics(folder string, visit func(Row)) error {
	file, err := os.Open(filepath.Join(folder, MetricsFile))
	if err != nil {
		return err
	}
	defer file.Close()
	if err := ReadRows(plaintext.NewReader(file), visit); err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	return nil
}

// Reopen takes up the folder of a run whose process died, so that it can be concluded.
func Reopen(path string) (*Folder, error) {
	f := &Folder{Path: path}
	var err error
	if f.metrics, err = os.OpenFile(f.File(MetricsFile), os.O_RDWR, 0); err != nil {
		return nil, err
	}
	// A line that was cut short would pass for a measurement.
	const longestLine = 4096
	size, _ := f.metrics.Seek(0, io.SeekEnd)
	from := max(0, size-longestLine)
	end, err := ReadLines(path, from, longestLine)
	if f.size = from + int64(len(end)); err == nil {
		err = f.metrics.Truncate(f.size)
	}
	return f, err
}
