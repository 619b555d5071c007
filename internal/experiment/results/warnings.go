package results

import "github.com/airloop/airloop/internal/experiment/warning"

// Warn adds to the summary's Warnings, and reports whether the warning was new.
func (s *Summary) Warn(w warning.Warning) bool {
	if s.warnings == nil {
		s.warnings = new(warning.List)
		s.keepStoredWarnings()
	}
	if !s.warnings.Add(w) {
		return false
	}
	s.Warnings = nil
	for _, merged := range s.warnings.Merged() {
		s.Warnings = append(s.Warnings, merged.String())
	}
	return true
}

// keepStoredWarnings leaves the lines of a summary that was read from a file as they are, and first.
func (s *Summary) keepStoredWarnings() {
	for _, line := range s.Warnings {
		stored := warning.Kind{Name: line, Weight: warning.Grave}
		s.warnings.Add(stored.Of("%s", line))
	}
}
