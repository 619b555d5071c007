package topology

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

type graphML struct {
	Keys []struct {
		ID      string `xml:"id,attr"`
		For     string `xml:"for,attr"`
		Name    string `xml:"attr.name,attr"`
		Default string `xml:"default"`
	} `xml:"key"`
	Graph struct {
		EdgeDefault string        `xml:"edgedefault,attr"`
		Nodes       []graphMLItem `xml:"node"`
		Edges       []graphMLItem `xml:"edge"`
	} `xml:"graph"`
}

type graphMLItem struct {
	ID     string `xml:"id,attr"`
	Source string `xml:"source,attr"`
	Target string `xml:"target,attr"`
	Data   []struct {
		Key   string `xml:"key,attr"`
		Value string `xml:",chardata"`
		Drawn string `xml:"ShapeNode>NodeLabel"` // the label that yEd draws
	} `xml:"data"`
}

func parseGraphML(text string) (*graph, error) {
	var file graphML
	decoder := xml.NewDecoder(strings.NewReader(text))
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	if err := decoder.Decode(&file); err != nil {
		return nil, fmt.Errorf("this is not GraphML: %w", err)
	}
	g := &graph{directed: file.Graph.EdgeDefault == "directed"}
	g.nodes = file.elements(g, file.Graph.Nodes, "node")
	g.edges = file.elements(g, file.Graph.Edges, "edge")
	return g, nil
}

// elements converts the items of one kind, which is node or edge. The file's keys give
// their attributes' names and defaults.
func (file *graphML) elements(g *graph, items []graphMLItem, kind string) (elements []*element) {
	nameOfKey := map[string]string{}
	var defaults element
	for _, key := range file.Keys {
		nameOfKey[key.ID] = cmp.Or(key.Name, key.ID)
		if (key.For == kind || key.For == "all" || key.For == "") && key.Default != "" {
			g.setAttribute(&defaults, kind, nameOfKey[key.ID], key.Default)
		}
	}
	for _, item := range items {
		e := defaults
		e.id = item.ID
		e.source = item.Source
		e.target = item.Target
		for _, data := range item.Data {
			g.setAttribute(&e, kind, cmp.Or(nameOfKey[data.Key], data.Key), strings.TrimSpace(data.Value))
			e.set("name", data.Drawn)
		}
		elements = append(elements, &e)
	}
	return elements
}
