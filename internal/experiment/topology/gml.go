package topology

import (
	"errors"
	"fmt"
	"html"
	"slices"
	"strings"
	"unicode"
)

// A gmlParser reads GML, which is pairs of a key and a value. A value in square brackets is more such pairs.
type gmlParser struct {
	rest string // the text that is still to be read
	// path has the keys whose brackets are open.
	path []string
	// current is the node or the edge that is being read.
	current element
	graph   graph
}

func parseGML(text string) (*graph, error) {
	p := gmlParser{rest: text}
	for {
		key, err := p.nextToken()
		if err != nil {
			return nil, err
		}
		if key == "" {
			break
		}
		if key == "]" && len(p.path) > 0 {
			p.closeBracket()
			continue
		}
		if err := p.readValue(key); err != nil {
			return nil, err
		}
	}
	if len(p.path) > 0 {
		return nil, fmt.Errorf("the [ after %.40s is not closed", p.path[len(p.path)-1])
	}
	return &p.graph, nil
}

// inElement reports whether the pairs being read belong to something directly inside the graph.
func (p *gmlParser) inElement() bool { return len(p.path) == 2 && p.path[0] == "graph" }

func (p *gmlParser) readValue(key string) (err error) {
	value := ""
	if key != "]" {
		if value, err = p.nextToken(); err != nil {
			return err
		}
	}
	switch {
	case key == "[" || value == "]" || value == "":
		return fmt.Errorf("this is not GML: expected a key and a value at %.40q", key+" "+value)
	case value == "[":
		p.path = append(p.path, strings.ToLower(key))
		if len(p.path) > maxDepth {
			return fmt.Errorf("nested more than %d deep", maxDepth)
		}
	case p.inElement():
		p.graph.setAttribute(&p.current, p.path[1], key, html.UnescapeString(strings.Trim(value, `"`)))
	case slices.Equal(p.path, []string{"graph"}) && key == "directed":
		p.graph.directed = value == "1"
	}
	return nil
}

func (p *gmlParser) closeBracket() {
	if p.inElement() {
		switch p.path[1] {
		case "node":
			p.graph.nodes = append(p.graph.nodes, new(p.current))
		case "edge":
			p.graph.edges = append(p.graph.edges, new(p.current))
		}
		p.current = element{}
	}
	p.path = p.path[:len(p.path)-1]
}

// nextToken returns a bracket, a word, or a string with its quotes; or "" at the end.
func (p *gmlParser) nextToken() (string, error) {
	text := strings.TrimSpace(p.rest)
	for strings.HasPrefix(text, "#") {
		_, afterComment, _ := strings.Cut(text, "\n")
		text = strings.TrimSpace(afterComment)
	}
	end := strings.IndexFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '[' || r == ']' })
	switch {
	case strings.HasPrefix(text, `"`):
		inside, _, closed := strings.Cut(text[1:], `"`)
		if !closed {
			return "", errors.New("a string is not closed")
		}
		end = len(inside) + len(`""`)
	case end < 0:
		end = len(text)
	case end == 0:
		end = 1 // a bracket
	}
	p.rest = text[end:]
	return text[:end], nil
}
