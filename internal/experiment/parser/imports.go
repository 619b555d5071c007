package parser

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/topology"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/sheet"
)

// importFiles writes what other files say into the tree, so that its text stands alone.
func (r *reader) importFiles(tree *document.Value) {
	take := func(key string, imported func(*document.Field, *document.Value) error) {
		if f := r.root.Key(key); f.Given() {
			if err := imported(f, tree); err != nil {
				f.Fail("%v", err)
			}
			tree.Remove(key)
		}
	}
	take("topology", r.importTopology)
	take("positions", r.importPositions)
	if medium := r.root.Key("medium"); medium.Has("survey") && !r.root.Has("nodes") {
		if s, err := r.files.survey(medium.Key("survey")); err == nil {
			addNodes(tree, s.Names())
		} else {
			medium.Key("survey").Fail("%v", err)
		}
	}
}

// addNodes returns the map of nodes, with any of these that it lacked.
func addNodes(tree *document.Value, names []string) *document.Value {
	nodes := tree.Ensure("nodes")
	spellOutSet(nodes)
	had := map[string]bool{}
	for _, node := range nodes.Children {
		had[node.Key] = true
	}
	for _, name := range names {
		if !had[name] {
			nodes.Children = append(nodes.Children, &document.Value{Key: name, Place: nodes.Place})
		}
	}
	return nodes
}

func (r *reader) importTopology(f *document.Field, tree *document.Value) error {
	file, shared := f, tree.Child("topology")
	if f.Kind() == document.Map {
		file = f.Required("file")
		readWire(f, spec.Wire{})
		if f.Close(); f.Err() != nil {
			return nil
		}
	}
	path := r.files.path(file)
	text, err := r.files.read(path, topology.MaxSize)
	if err != nil {
		return err
	}
	network, err := topology.Read(path, text)
	if err != nil {
		return err
	}
	addNodes(tree, network.Nodes)
	wires := tree.Ensure("wires")
	if wires.Kind != document.List && wires.Kind != document.Empty {
		return errors.New("beside a topology, wires must be a list")
	}
	wires.Kind = document.List
	for _, w := range network.Wires {
		if w.Bits == 0 && shared.Child("capacity") == nil {
			return fmt.Errorf("%s gives no capacity with a unit between %s and %s: write topology: {file: %s, capacity: 100Mbps}", path, w.Between[0], w.Between[1], document.Get(file, document.AnyText))
		}
		item := &document.Value{Place: shared.Place}
		item.Ensure("between").SetList(w.Between[:]...)
		item.Ensure("capacity").SetText(strconv.FormatFloat(w.Bits/1e6, 'f', -1, 64) + "Mbps")
		item.Ensure("delay").SetText(w.Delay.String())
		for _, own := range shared.Children {
			if own.Key != "file" {
				item.Ensure(own.Key).SetText(own.Text)
			}
		}
		wires.Children = append(wires.Children, item)
	}
	return nil
}

var positionsLayout = sheet.Layout{Labels: 1, Columns: []sheet.Column{{"name", "node", "host", "hostname", "id"}, {"x", "pos x"}, {"y", "pos y"}, {"z", "pos z", "height"}}}

var summaryRow = regexp.MustCompile(`(?i)^(totals?|sum|mean|average)$`)

var lengthUnit = regexp.MustCompile(`(?i)(?:[(\[] *([a-z]+) *[)\]]|[^a-z](cm|km|mm|ft|in|inch|inches|feet)$)`)

func (r *reader) importPositions(f *document.Field, tree *document.Value) error {
	path := r.files.path(f)
	text, err := r.files.read(path, topology.MaxSize)
	if err != nil {
		return err
	}
	table, err := sheet.Read(path, text, positionsLayout)
	if err != nil {
		return err
	} else if len(table.Rows) > nodeset.MaxNames {
		return fmt.Errorf("%s has more than %d nodes", path, nodeset.MaxNames)
	}
	var names []string
	places := map[string][]string{}
	for _, row := range table.Rows {
		name := table.Text(row, 0)
		if summaryRow.MatchString(name) {
			return table.Problem(row, fmt.Errorf("%s looks like a sum, not a node: delete the row", name))
		} else if err := nodeset.CheckName(name); err != nil {
			return table.Problem(row, err)
		} else if places[name] != nil {
			return table.Problem(row, fmt.Errorf("%s is listed twice", name))
		}
		if places[name], err = coordinates(table, row); err != nil {
			return err
		}
		names = append(names, name)
	}
	added := names
	if r.root.Has("nodes") {
		added = nil
	}
	directory := nodeset.NewDirectory(names)
	for _, node := range addNodes(tree, added).Children {
		if name, _ := directory.Find(node.Key); name != "" && node.Kind != document.Scalar && node.Child("at") == nil {
			node.Ensure("at").SetList(places[name]...)
		} else if node.Child("at") == nil {
			return fmt.Errorf("%s has no position for %s", path, node.Key)
		}
	}
	return nil
}

func coordinates(table *sheet.Sheet, row sheet.Row) (at []string, err error) {
	for column := 1; column <= 3; column++ {
		unit := strings.Join(append(lengthUnit.FindStringSubmatch(table.Heading(column)), "")[1:], "")
		if strings.HasPrefix(strings.ToLower(unit), "met") {
			unit = "m"
		}
		value, err := sheet.Value(table, row, column, unit, quantity.Metres)
		if err != nil {
			return nil, err
		} else if value != nil {
			at = append(at, strconv.FormatFloat(*value, 'f', -1, 64))
		} else if column < 3 {
			return nil, table.Problem(row, errors.New("expected a name, x and y"))
		}
	}
	return at, nil
}
