package results

import (
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Calibration returns the one that the run made, or nil.
func (s *Summary) Calibration() *calibration.File {
	file := &calibration.File{Version: calibration.Version, Nodes: map[string]*calibration.Radio{}}
	for name, node := range s.Nodes {
		if node != nil && node.Calibration != nil {
			file.Nodes[name] = node.Calibration
		}
	}
	if len(file.Nodes) == 0 {
		return nil
	}
	return file
}

// CalibrationTable has a row for each node that the run calibrated, in the order of the experiment.
func (s *Summary) CalibrationTable(e *spec.Experiment) Table {
	t := Table{
		Header: append([]string{"node"}, calibration.Header...),
		Note: "A figure in brackets is the share of a change that reached the air. " +
			"Frames a second are of 1000 bytes, beside what an idle channel would carry.",
	}
	for _, name := range e.NodeNames() {
		if found := s.Nodes[name].Calibration; found != nil {
			t.Rows = append(t.Rows, append([]string{name}, found.Cells()...))
		}
	}
	return t
}

// CalibrationSentences says in words what the run's calibration found. Nodes of which the same is true share a sentence.
func (s *Summary) CalibrationSentences(e *spec.Experiment) (sentences []string) {
	var texts []string
	nodesOf := map[string][]string{}
	for _, name := range e.NodeNames() {
		found := s.Nodes[name].Calibration
		if found == nil {
			continue
		}
		for _, text := range found.Sentences() {
			if nodesOf[text] == nil {
				texts = append(texts, text)
			}
			nodesOf[text] = append(nodesOf[text], name)
		}
	}
	for _, text := range texts {
		sentences = append(sentences, nodeset.Brief(nodesOf[text])+": "+text)
	}
	return sentences
}
