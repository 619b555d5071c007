package runner

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/host/build"
)

// NewSummary returns the summary of a run that has measured nothing yet.
func NewSummary(e *spec.Experiment, testbed results.Testbed, now time.Time) *results.Summary {
	s := &results.Summary{
		Version:     results.Version,
		Name:        e.Name,
		Seed:        e.Seed,
		Software:    build.Version(),
		Testbed:     testbed,
		Run:         newRunID(now),
		Started:     timestamp(now),
		MeasureFrom: e.MeasureFrom.Seconds(),
		Flows:       map[string]*results.Flow{},
		Nodes:       map[string]*results.Node{},
	}
	s.MarkUnfinished()
	for _, node := range e.Nodes {
		s.Nodes[node.Name] = new(results.Node)
	}
	for _, f := range e.Flows {
		receivers := map[string]*results.Receiver{}
		for _, receiver := range f.Receivers {
			receivers[e.Nodes[receiver.Node].Name] = &results.Receiver{Required: results.Rounded(receiver.Require)}
		}
		s.Flows[f.Name] = &results.Flow{Receivers: receivers}
	}
	return s
}

// newRunID returns a name that sorts by time, and that no other run has.
func newRunID(now time.Time) string {
	const randomLetters = 4
	return now.UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:randomLetters])
}

// timestamp returns a time as a summary holds it.
func timestamp(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }

// CreateFolder makes a run's folder at a path, or with none in ./results.
func CreateFolder(path string, e *spec.Experiment, s *results.Summary) (*results.Folder, error) {
	folder, err := results.CreateAt(path, e.Text, s)
	if err != nil || e.SurveyText == nil {
		return folder, err
	}
	if err := atomicfile.Copy(folder.File(spec.SurveyFile), e.SurveyText.Open(), 0o666); err != nil {
		folder.Discard()
		return nil, err
	}
	return folder, nil
}

// MakeEmpty makes a folder for results that are not a new run's, or accepts an empty one.
func MakeEmpty(path string) error {
	err := results.MakeEmpty(path)
	if errors.Is(err, results.ErrTaken) {
		return BadInput(fmt.Errorf("write results to %s: %w", path, err))
	}
	return err
}
