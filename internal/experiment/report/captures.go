package report

import (
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// A captureLink leads from the page to a node's capture.
type captureLink struct {
	File string
	results.Capture
}

func captureLinks(e *spec.Experiment, s *results.Summary) (links []captureLink) {
	for _, name := range e.NodeNames() {
		if node := s.Nodes[name]; node != nil && node.Capture != nil {
			links = append(links, captureLink{File: results.CaptureFile(name), Capture: *node.Capture})
		}
	}
	return links
}
