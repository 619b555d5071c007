package nodeset

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// All stands for every node.
const All = "all"

// A Directory finds nodes by their whole names, or by a part that only one of them has.
// A part is what comes before or after a dot, so node1-1 is node1-1.grid.orbit-lab.org
// and node016 is omf.nitos.node016.
type Directory struct {
	whole map[string]bool
	parts map[string][]string
}

// NewDirectory indexes the names.
func NewDirectory(names []string) Directory {
	d := Directory{whole: map[string]bool{}, parts: map[string][]string{}}
	for _, name := range names {
		d.whole[name] = true
		for _, part := range Parts(name) {
			if others := d.parts[part]; len(others) == 0 || others[len(others)-1] != name {
				d.parts[part] = append(others, name)
			}
		}
	}
	return d
}

// Parts lists the short names that a name may go by.
func Parts(name string) (parts []string) {
	for i, r := range name {
		if r == '.' {
			parts = append(parts, name[:i], name[i+1:])
		}
	}
	return parts
}

// Find returns the node that is meant, or "" if there is none.
func (d Directory) Find(name string) (string, error) {
	matches := d.parts[name]
	switch {
	case d.whole[name]:
		return name, nil
	case len(matches) > 1:
		sorted := slices.SortedFunc(slices.Values(matches), Compare)
		return "", fmt.Errorf("%s could be %s: give more of the name", name, Brief(sorted))
	case len(matches) == 1:
		return matches[0], nil
	}
	return "", nil
}

// Compare orders names as people do, with node2 before node10.
func Compare(a, b string) int {
	restA, restB := a, b
	for restA != "" || restB != "" {
		chunkA, chunkB := chunk(restA), chunk(restB)
		if order := compareChunks(chunkA, chunkB); order != 0 {
			return order
		}
		restA = restA[len(chunkA):]
		restB = restB[len(chunkB):]
	}
	return cmp.Compare(a, b) // they differ at most in leading zeros
}

// compareChunks compares two numbers of any length by their values, and anything else as text.
func compareChunks(a, b string) int {
	if !startsWithDigit(a) || !startsWithDigit(b) {
		return cmp.Compare(a, b)
	}
	a = strings.TrimLeft(a, "0")
	b = strings.TrimLeft(b, "0")
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

func startsWithDigit(text string) bool { return text != "" && isDigit(rune(text[0])) }

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// chunk is the digits that a name starts with, or all before its first digit.
func chunk(name string) string {
	isNumber := startsWithDigit(name)
	for i, r := range name {
		if isDigit(r) != isNumber {
			return name[:i]
		}
	}
	return name
}
