package batch

import "github.com/airloop/airloop/internal/experiment/warning"

// sweepWarnings merges the warnings of many runs. A warning that several runs
// share is kept once, with the name of the first.
type sweepWarnings struct {
	list      warning.List
	seen      map[warning.Warning]bool
	seenKinds map[warning.Kind]bool
}

// add takes one run's warnings, and returns the grave ones that are the first of their kind.
func (s *sweepWarnings) add(run string, warnings []warning.Warning) (urgent []warning.Warning) {
	if s.seen == nil {
		s.seen = map[warning.Warning]bool{}
		s.seenKinds = map[warning.Kind]bool{}
	}
	for _, w := range warnings {
		if s.seen[w] {
			continue
		}
		named := w.Of("%s: %s", run, w)
		s.list.Add(named)
		if w.Weight == warning.Grave && !s.seenKinds[w.Kind] {
			urgent = append(urgent, named)
		}
		s.seen[w] = true
		s.seenKinds[w.Kind] = true
	}
	return urgent
}
