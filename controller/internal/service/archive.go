package service

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
)

const (
	// metricsChunk is the most bytes of metrics.csv that one answer covers.
	metricsChunk = 4 << 20
	// A list has so many runs by default, and at most.
	defaultListedRuns = 50
	mostListedRuns    = 10_000
)

var errNoRun = refusal(http.StatusNotFound, errors.New("there is no such run: see airloop runs"))

// folder returns the path of a run's results.
func (s *Service) folder(id string) (string, error) {
	path := s.Home.Path(home.Runs, id)
	if nodeset.CheckName(id) != nil {
		return "", errNoRun
	}
	if _, err := os.Stat(filepath.Join(path, results.SummaryFile)); errors.Is(err, fs.ErrNotExist) {
		return "", errNoRun
	}
	return path, nil
}

// runIDs lists the latest first.
func (s *Service) runIDs() (ids []string) {
	entries, _ := os.ReadDir(s.Home.Path(home.Runs))
	for _, entry := range entries {
		ids = append(ids, entry.Name())
	}
	s.mu.Lock()
	for _, summary := range s.neverBegan {
		ids = append(ids, summary.Run)
	}
	s.mu.Unlock()
	slices.Sort(ids)
	slices.Reverse(ids)
	return slices.Compact(ids)
}

// concludeOrphans gives a summary and a report to each run that a killed controller left.
func (s *Service) concludeOrphans() {
	for _, id := range s.runIDs() {
		summary, err := runner.ConcludeAbandoned(s.Home.Path(home.Runs, id))
		if summary != nil {
			s.runEnded(summary, err)
		}
	}
}

// describeRun reads a run that has ended from its folder, so it also knows those of before a restart.
func (s *Service) describeRun(id string) (api.Run, error) {
	if run := s.activeRun(id); run != nil {
		return run.describe(), nil
	}
	summary, err := s.endedSummary(id)
	if err != nil {
		return api.Run{}, err
	}
	return api.Run{
		ID:      id,
		Name:    summary.Name,
		Owner:   summary.Owner,
		State:   api.State(summary.Status),
		Started: summary.Started,
		Elapsed: summary.Elapsed,
		Summary: summary,
	}, nil
}

func (s *Service) endedSummary(id string) (*results.Summary, error) {
	if summary := s.findNeverBegan(id); summary != nil {
		return summary, nil
	}
	folder, err := s.folder(id)
	if err != nil {
		return nil, err
	}
	return results.ReadSummary(folder)
}

// rememberNeverBegan lets a run's client ask why it failed.
func (s *Service) rememberNeverBegan(summary *results.Summary) {
	const remembered = 20
	s.mu.Lock()
	defer s.mu.Unlock()
	s.neverBegan = append(s.neverBegan, summary)
	s.neverBegan = slices.Delete(s.neverBegan, 0, max(0, len(s.neverBegan)-remembered))
}

func (s *Service) findNeverBegan(id string) *results.Summary {
	s.mu.Lock()
	defer s.mu.Unlock()
	if at := slices.IndexFunc(s.neverBegan, func(summary *results.Summary) bool { return summary.Run == id }); at >= 0 {
		return s.neverBegan[at]
	}
	return nil
}

// deleteRun removes the results of a run that has ended. Nothing else ever does.
func (s *Service) deleteRun(c *call) (api.Run, error) {
	id := c.PathValue("id")
	if s.activeRun(id) != nil {
		return api.Run{}, refusal(http.StatusConflict, errors.New("the run is still going: end it first with airloop stop"))
	}
	run, err := s.describeRun(id)
	_, unknown := errors.AsType[*api.Error](err)
	if unknown {
		return api.Run{}, err
	}
	// Results that cannot be read are nobody's, so an administrator may remove them.
	if err := mayTouch(c.who, run.Owner, "remove"); err != nil {
		return api.Run{}, err
	}
	run.ID = id
	run.State = cmp.Or(run.State, api.State(results.Failed))
	run.Summary = nil
	run.Bytes = s.sizeOfRun(id)
	c.entry.Detail = fmt.Sprintf("%s, of %s, %s", run.Name, run.Owner, quantity.Size(run.Bytes))
	s.mu.Lock()
	s.neverBegan = slices.DeleteFunc(s.neverBegan, func(summary *results.Summary) bool { return summary.Run == id })
	s.mu.Unlock()
	s.listed.Delete(id)
	return run, os.RemoveAll(s.Home.Path(home.Runs, id))
}

func (s *Service) getRun(c *call) (api.Run, error) {
	run, err := s.describeRun(c.PathValue("id"))
	if err == nil {
		run.Files = results.Files(s.Home.Path(home.Runs, run.ID))
	}
	return run, err
}

// getRuns lists every active run, and the latest of the others.
func (s *Service) getRuns(c *call) (api.Runs, error) {
	limit, err := c.number("limit", defaultListedRuns, mostListedRuns)
	if err != nil {
		return api.Runs{}, err
	}
	before := c.URL.Query().Get("before")
	list := api.Runs{Runs: []api.Run{}}
	for _, id := range s.runIDs() {
		if before != "" && id >= before {
			continue
		}
		if int64(len(list.Runs)) >= limit && s.activeRun(id) == nil {
			list.More = true
			continue
		}
		if run, err := s.listedRun(id); err == nil {
			run.Bytes = s.sizeOfRun(id)
			list.Runs = append(list.Runs, run)
		}
	}
	slices.SortStableFunc(list.Runs, func(a, b api.Run) int { return b.Started.Compare(a.Started) })
	return list, nil
}

func (s *Service) getMetrics(c *call) error {
	offset, err := c.number("offset", 0, math.MaxInt64-metricsChunk)
	if err != nil {
		return err
	}
	var lines []byte
	if id := c.PathValue("id"); s.findNeverBegan(id) == nil {
		folder, err := s.folder(id)
		if err != nil {
			return err
		}
		if lines, err = results.ReadLines(folder, offset, metricsChunk); err != nil {
			return err
		}
	}
	c.answer.Header().Set("Content-Type", contentType(results.MetricsFile))
	c.answer.Header().Set(api.OffsetHeader, strconv.FormatInt(offset+int64(len(lines)), 10))
	if wanted := c.URL.Query().Get("metrics"); wanted != "" {
		lines = linesOfMetrics(strings.Split(wanted, ","), lines)
	}
	c.write(lines)
	return nil
}

// linesOfMetrics keeps the lines of metrics.csv whose second column is one of the metrics.
func linesOfMetrics(metrics []string, lines []byte) (kept []byte) {
	for line := range bytes.Lines(lines) {
		_, afterTime, _ := bytes.Cut(line, []byte{','})
		metric, _, _ := bytes.Cut(afterTime, []byte{','})
		if slices.Contains(metrics, string(metric)) {
			kept = append(kept, line...)
		}
	}
	return kept
}

func contentType(name string) string {
	switch filepath.Ext(name) {
	case ".html":
		return "text/html; charset=utf-8"
	case ".json":
		return "application/json"
	case ".csv":
		return "text/csv; charset=utf-8"
	}
	return "text/plain; charset=utf-8"
}

// filePolicy gives a report no script but its own, and not the console's origin, because it holds users' text.
var filePolicy = "sandbox allow-downloads allow-scripts; default-src 'none'; style-src 'unsafe-inline'; " +
	"script-src " + report.ScriptSource() + "; img-src data:; frame-ancestors 'self'"

func (s *Service) getFile(c *call) error {
	name := c.PathValue("name")
	if summary := s.findNeverBegan(c.PathValue("id")); summary != nil {
		return refusal(http.StatusNotFound, fmt.Errorf("the run never began, and has no results: %w", summary.Err()))
	}
	folder, err := s.folder(c.PathValue("id"))
	if err != nil {
		return err
	}
	missing := refusal(http.StatusNotFound, errors.New("the run has no such file; its report comes when it has ended"))
	if !slices.Contains(results.Files(folder), name) {
		return missing
	}
	file, err := os.Open(filepath.Join(folder, name))
	if err != nil {
		return missing
	}
	defer file.Close()
	c.answer.Header().Set("Content-Type", contentType(name))
	c.answer.Header().Set("Content-Security-Policy", filePolicy)
	http.ServeContent(c.answer, c.Request, name, time.Time{}, file)
	return nil
}
