package parser

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/airloop/airloop/internal/experiment/topology"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

var (
	topologyKey = schema.Compound{
		Name:  "topology",
		Doc:   "Takes nodes and wires from a GML or GraphML file. As a map, it also has keys for all those wires.",
		Shape: schema.AnyOf(schema.Text.Shape, schema.Map(topologyFileKey, wireKeys)),
	}
	topologyFileKey = schema.Key[string]{
		Name:     "file",
		Doc:      "The GML or GraphML file.",
		Type:     schema.Text,
		Required: true,
	}
)

// importFiles writes what other files say into the tree, so that its text stands alone.
func (r *reader) importFiles(tree *document.Value) {
	importKey(topologyKey.In(r.root), tree, r.importTopology)
	importKey(positionsKey.In(r.root), tree, r.importPositions)
	r.importSurveyedNodes(tree)
	r.importCalibration(tree)
}

// importSurveyedNodes gives a file that names no nodes those of its survey.
func (r *reader) importSurveyedNodes(tree *document.Value) {
	medium := mediumKey.In(r.root)
	if !surveyKey.Given(medium) || nodesKey.Given(r.root) {
		return
	}
	file, err := r.files.survey(surveyKey.In(medium))
	if err != nil {
		surveyKey.Fail(medium, "%v", err)
		return
	}
	addNodes(tree, file.Names())
}

// importKey replaces a key that names a file with what an importer makes of that file.
func importKey(f *document.Field, tree *document.Value, importer func(*document.Field, *document.Value) error) {
	if !f.Given() {
		return
	}
	if err := importer(f, tree); err != nil {
		f.Fail("%v", err)
	}
	tree.Remove(f.Name())
}

// addNodes returns the map of nodes, with any of these that it lacked.
func addNodes(tree *document.Value, names []string) *document.Value {
	nodes := tree.Ensure(nodesKey.Name)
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
	file := f
	if f.Kind() == document.Map {
		file = topologyFileKey.In(f)
		readWireKeys(f)
		f.Close()
		if f.Err() != nil {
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
	wires := tree.Ensure(wiresKey.Name)
	if wires.Kind != document.List && wires.Kind != document.Empty {
		return errors.New("beside a topology, wires must be a list")
	}
	wires.Kind = document.List
	for _, wire := range network.Wires {
		if wire.Bits == 0 && !capacityKey.Given(f) {
			return fmt.Errorf("%s gives no capacity with a unit between %s and %s: "+
				"write topology: {file: %s, capacity: 100Mbps}",
				path, wire.Between[0], wire.Between[1], schema.Text.Get(file))
		}
		wires.Children = append(wires.Children, wireItem(wire, tree.Child(topologyKey.Name)))
	}
	return nil
}

// wireItem writes an imported wire as the file would have it. Any keys of topology override the wire's own.
func wireItem(wire topology.Wire, shared *document.Value) *document.Value {
	const megabit = 1e6
	item := &document.Value{Place: shared.Place}
	item.Ensure(betweenKey.Name).SetList(wire.Between[:]...)
	item.Ensure(capacityKey.Name).SetText(strconv.FormatFloat(wire.Bits/megabit, 'f', -1, 64) + "Mbps")
	item.Ensure(wireDelayKey.Name).SetText(wire.Delay.String())
	for _, key := range shared.Children {
		if key.Key != topologyFileKey.Name && key.Kind != document.Empty {
			item.Ensure(key.Key).SetText(key.Text)
		}
	}
	return item
}
