package topology

import (
	"errors"
	"fmt"
	"html"
	"slices"
	"strings"
	"unicode"
)

// nextToken returns a bracket, a word, or a string with its quotes; or "" at the end.
func nextToken(text string) (token, rest string, err error) {
	for text = strings.TrimSpace(text); strings.HasPrefix(text, "#"); text = strings.TrimSpace(text) {
		_, text, _ = strings.Cut(text, "\n")
	}
	end := strings.IndexFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '[' || r == ']' })
	switch {
	case strings.HasPrefix(text, `"`):
		if end = strings.IndexByte(text[1:], '"') + 2; end < 2 {
			return "", "", errors.New("a string is not closed")
		}
	case end < 0:
		end = len(text)
	case end == 0:
		end = 1
	}
	return text[:end], text[end:], nil
}

func parseGML(text string) (*graph, error) {
	g := new(graph)
	var path []string
	var current element
	for {
		key, rest, err := nextToken(text)
		var value string
		if err == nil && key != "]" && key != "" {
			value, rest, err = nextToken(rest)
		}
		inElement := len(path) == 2 && path[0] == "graph"
		switch text = rest; {
		case err != nil:
			return nil, err
		case key == "" && len(path) > 0:
			return nil, fmt.Errorf("the [ after %.40s is not closed", path[len(path)-1])
		case key == "":
			return g, nil
		case key == "]" && len(path) > 0:
			if inElement && path[1] == "node" {
				g.nodes = append(g.nodes, current)
			} else if inElement && path[1] == "edge" {
				g.edges = append(g.edges, current)
			}
			if path = path[:len(path)-1]; inElement {
				current = element{}
			}
		case key == "]" || key == "[" || value == "]" || value == "":
			return nil, fmt.Errorf("this is not GML: expected a key and a value at %.40q", key+" "+value)
		case value == "[":
			if path = append(path, strings.ToLower(key)); len(path) > maxDepth {
				return nil, fmt.Errorf("nested more than %d deep", maxDepth)
			}
		case inElement:
			current.set(key, html.UnescapeString(strings.Trim(value, `"`)))
		case slices.Equal(path, []string{"graph"}) && key == "directed":
			g.directed = value == "1"
		}
	}
}
