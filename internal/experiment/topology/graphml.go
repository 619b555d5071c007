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
		Drawn string `xml:"ShapeNode>NodeLabel"` // yEd's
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
	names, defaults := map[string]string{}, map[string]*element{"node": {}, "edge": {}}
	for _, key := range file.Keys {
		if names[key.ID] = cmp.Or(key.Name, key.ID); key.Default != "" && defaults[key.For] != nil {
			defaults[key.For].set(names[key.ID], key.Default)
		}
	}
	convert := func(items []graphMLItem, kind string) (elements []element) {
		for _, item := range items {
			e := *defaults[kind]
			e.id, e.source, e.target = item.ID, item.Source, item.Target
			for _, data := range item.Data {
				e.set(cmp.Or(names[data.Key], data.Key), data.Value)
				e.set("name", data.Drawn)
			}
			elements = append(elements, e)
		}
		return elements
	}
	return &graph{convert(file.Graph.Nodes, "node"), convert(file.Graph.Edges, "edge"), file.Graph.EdgeDefault == "directed"}, nil
}
