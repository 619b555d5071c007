package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A Problem is one thing wrong with a document.
type Problem struct {
	Place   Place
	Path    string
	Message string
}

func (p Problem) Error() string {
	if p.Path == "" {
		return fmt.Sprintf("%s: %s", p.Place, p.Message)
	}
	return fmt.Sprintf("%s: %s: %s", p.Place, p.Path, p.Message)
}

// Problems is the error of a bad document: one line for each problem.
type Problems []Problem

// maxProblems keeps a wholly wrong file from filling the screen.
const maxProblems = 10

func (ps Problems) Error() string {
	byLine := func(a, b Problem) int { return cmp.Compare(a.Place.Line, b.Place.Line) }
	sorted := slices.SortedStableFunc(slices.Values(ps), byLine)
	var lines []string
	for _, p := range sorted[:min(len(sorted), maxProblems)] {
		lines = append(lines, p.Error())
	}
	if len(ps) > maxProblems {
		lines = append(lines, "and more")
	}
	return strings.Join(lines, "\n")
}

// ProblemAt returns the error of a document with one problem.
func ProblemAt(at Place, path, format string, args ...any) Problems {
	return Problems{{Place: at, Path: path, Message: fmt.Sprintf(format, args...)}}
}

// JoinPath adds a key to a path, such as medium.noise.
func JoinPath(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}
