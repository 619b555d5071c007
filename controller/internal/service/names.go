package service

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// maxSuggestions is the most unknown names of one request for which a likely one is suggested.
// Each suggestion costs a pass over all the names.
const maxSuggestions = 8

var errNoNodes = refusal(http.StatusNotFound, errors.New("there are no nodes yet"))

// known lists the nodes that are enrolled or have been seen.
func (s *Service) known() (names []string) {
	s.controller.Do(func(inner *core.Controller) { names = inner.Names() })
	names = append(names, s.access.Enrolled()...)
	slices.SortFunc(names, nodeset.Compare)
	return slices.Compact(names)
}

// candidates returns the names among which to resolve a node set. If the set gives only
// the full names of known nodes, those are enough, which saves time on a large testbed.
func (s *Service) candidates(set string) []string {
	names, err := nodeset.Expand(set)
	if err != nil || names[0] == nodeset.All {
		return s.known()
	}
	var anyUnknown bool
	s.controller.Do(func(inner *core.Controller) {
		anyUnknown = slices.ContainsFunc(names, func(name string) bool { return !inner.Knows(name) })
	})
	if anyUnknown {
		return s.known()
	}
	return names
}

// resolve expands a node set. For each name that stands for none of the known nodes, it says why.
func resolve(set string, known []string) (nodes []string, unknown map[string]error, err error) {
	if strings.TrimSpace(set) == nodeset.All {
		if len(known) == 0 {
			return nil, nil, errNoNodes
		}
		return known, nil, nil
	}
	names, err := nodeset.Expand(set)
	if err != nil {
		return nil, nil, bad(fmt.Errorf("nodes: %w", err))
	}
	directory := nodeset.NewDirectory(known)
	unknown = map[string]error{}
	for _, name := range names {
		node, err := directory.Find(name)
		switch {
		case node != "":
			nodes = append(nodes, node)
		case err != nil:
			unknown[name] = err
		case len(unknown) < maxSuggestions && len(known) > 0:
			unknown[name] = errors.New(document.Unknown("node", name, known))
		default:
			unknown[name] = fmt.Errorf("unknown node %q", name)
		}
	}
	slices.SortFunc(nodes, nodeset.Compare)
	return slices.Compact(nodes), unknown, nil
}

// resolveAll expands a node set, and refuses it if any name is unknown.
func resolveAll(set string, known []string) ([]string, error) {
	nodes, unknown, err := resolve(set, known)
	if len(unknown) == 0 {
		return nodes, err
	}
	first := slices.MinFunc(slices.Collect(maps.Keys(unknown)), nodeset.Compare)
	return nil, refusal(http.StatusNotFound, unknown[first])
}

// oneNode resolves the name of a single node, which may be shortened as in a node set.
func (s *Service) oneNode(name string) (string, error) {
	nodes, err := resolveAll(name, s.candidates(name))
	if err != nil {
		return "", err
	}
	if len(nodes) != 1 {
		return "", bad(fmt.Errorf("%.60q names %d nodes: give one", name, len(nodes)))
	}
	return nodes[0], nil
}
