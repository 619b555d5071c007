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
	d := Directory{map[string]bool{}, map[string][]string{}}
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
	switch matches := d.parts[name]; {
	case d.whole[name]:
		return name, nil
	case len(matches) > 1:
		return "", fmt.Errorf("%s could be %s: give more of the name", name, Brief(slices.SortedFunc(slices.Values(matches), Compare)))
	case len(matches) == 1:
		return matches[0], nil
	}
	return "", nil
}

// Compare orders names as people do, with node2 before node10.
func Compare(a, b string) int {
	for x, y := a, b; x != "" || y != ""; {
		p, q := chunk(x), chunk(y)
		x, y = x[len(p):], y[len(q):]
		if p != "" && q != "" && isDigit(rune(p[0])) && isDigit(rune(q[0])) {
			p, q = strings.TrimLeft(p, "0"), strings.TrimLeft(q, "0")
			if len(p) != len(q) {
				return cmp.Compare(len(p), len(q))
			}
		}
		if p != q {
			return cmp.Compare(p, q)
		}
	}
	return cmp.Compare(a, b)
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// chunk is the digits that a name starts with, or all before its first digit.
func chunk(name string) string {
	if end := strings.IndexFunc(name, func(r rune) bool { return isDigit(r) != isDigit(rune(name[0])) }); end >= 0 {
		return name[:end]
	}
	return name
}
