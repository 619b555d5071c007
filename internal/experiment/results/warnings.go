package results

import (
	"slices"
	"strconv"

	"github.com/airloop/airloop/internal/experiment/warning"
)

// A WarningKind describes the warning at the same index in a summary's Warnings.
type WarningKind struct {
	Kind   string `json:"kind"`
	Weight string `json:"weight"`
}

var weightNames = [...]string{warning.Note: "note", warning.Caution: "caution", warning.Grave: "grave"}

// Warn adds to the summary's Warnings, and reports whether the warning was new.
// Like ones are merged, and grave ones come first.
func (s *Summary) Warn(w warning.Warning) bool {
	// A controller may have said the same already, and one of release 1 without the kind.
	if slices.Contains(s.Warnings, w.String()) {
		return false
	}
	if s.warnings == nil {
		s.warnings = new(warning.List)
		for _, stored := range s.WarningsExcept() {
			s.warnings.Add(stored)
		}
	}
	if !s.warnings.Add(w) {
		return false
	}
	s.Warnings = nil
	s.WarningKinds = nil
	for _, merged := range s.warnings.Merged() {
		s.Warnings = append(s.Warnings, merged.String())
		s.WarningKinds = append(s.WarningKinds, WarningKind{Kind: merged.Name, Weight: weightNames[merged.Weight]})
	}
	return true
}

// WarningsExcept returns the summary's warnings in their order, without those of some kinds.
func (s *Summary) WarningsExcept(unwanted ...warning.Kind) []warning.Warning {
	var kept []warning.Warning
	for i, line := range s.Warnings {
		kind := s.warningKind(i)
		if !slices.ContainsFunc(unwanted, func(other warning.Kind) bool { return other.Name == kind.Name }) {
			kept = append(kept, warning.Warning{Kind: kind, Text: line})
		}
	}
	return kept
}

// warningKind gives each warning of release 1 a kind of its own, so that none is merged away.
func (s *Summary) warningKind(index int) warning.Kind {
	if len(s.WarningKinds) != len(s.Warnings) {
		return warning.Kind{Name: "unknown-" + strconv.Itoa(index+1), Weight: warning.Caution}
	}
	stored := s.WarningKinds[index]
	weight := slices.Index(weightNames[:], stored.Weight)
	if weight < 0 {
		return warning.Kind{Name: stored.Kind, Weight: warning.Caution}
	}
	return warning.Kind{Name: stored.Kind, Weight: warning.Weight(weight)}
}
