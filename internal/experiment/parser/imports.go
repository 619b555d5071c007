package parser

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/airloop/airloop/internal/experiment/topology"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
)

var (
	topologyKey = schema.Compound{
		Name:  "topology",
		Doc:   "Takes nodes and wires from a GML or GraphML file. As a map, it also has keys for all those wires.",
		Shape: schema.AnyOf(schema.Text.Shape, schema.Map(topologyFileKey, defaultCapacityKey, wireKeys)),
	}
	topologyFileKey = schema.Key[string]{
		Name:     "file",
		Doc:      "The GML or GraphML file.",
		Type:     schema.Text,
		Required: true,
	}
	defaultCapacityKey = schema.Key[quantity.Rate]{
		Name: "default_capacity",
		Doc:  "The capacity of the edges for which the file gives none.",
		Type: schema.Rate,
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
	addNodes(tree, file.Nodes())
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

// maxImportedWires is more than a run can carry, since every agent is told of every wire. It keeps the memory of parsing in bounds.
const maxImportedWires = 20_000

func (r *reader) importTopology(f *document.Field, tree *document.Value) error {
	file := f
	if f.Kind() == document.Map {
		file = topologyFileKey.In(f)
		readWireKeys(f)
		readCapacity(f, defaultCapacityKey)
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
	if len(network.Wires) > maxImportedWires {
		return fmt.Errorf("%s has %d edges, and a topology may have %d", path, len(network.Wires), maxImportedWires)
	}
	addNodes(tree, network.Nodes)
	wires := tree.Ensure(wiresKey.Name)
	if wires.Kind != document.List && wires.Kind != document.Empty {
		return errors.New("beside a topology, wires must be a list")
	}
	wires.Kind = document.List
	if err := checkCapacities(f, network.Wires); err != nil {
		return fmt.Errorf("%s %w: write topology: {file: %s, default_capacity: 100Mbps}", path, err, schema.Text.Get(file))
	}
	for _, wire := range network.Wires {
		wires.Children = append(wires.Children, wireItem(wire, tree.Child(topologyKey.Name)))
	}
	r.remarkOnTopology(f, path, network.Remarks)
	return nil
}

// checkCapacities finds the wires that get no capacity from the file or from the keys of topology.
func checkCapacities(f *document.Field, wires []topology.Wire) error {
	if capacityKey.Given(f) || defaultCapacityKey.Given(f) {
		return nil
	}
	lacksCapacity := func(wire topology.Wire) bool { return wire.Bits == 0 }
	first := slices.IndexFunc(wires, lacksCapacity)
	if first < 0 {
		return nil
	}
	ends := wires[first].Between
	return fmt.Errorf("gives no capacity with a unit between %s and %s", ends[0], ends[1])
}

// remarkOnTopology passes over the remarks on what the keys of topology replace anyway.
func (r *reader) remarkOnTopology(f *document.Field, path string, remarks []topology.Remark) {
	replaced := map[topology.Aspect]bool{
		topology.Capacity: capacityKey.Given(f),
		topology.Delay:    wireDelayKey.Given(f),
		topology.Loss:     wireLossKey.Given(f),
	}
	for _, remark := range remarks {
		if !replaced[remark.About] {
			r.remark("%s: %s", path, remark.Text)
		}
	}
	if capacityKey.Given(f) && defaultCapacityKey.Given(f) {
		r.remark("topology.default_capacity is not used, since topology.capacity is that of every wire")
	}
}

// wireItem writes an imported wire as the file would have it. Any keys of topology override the wire's own.
func wireItem(wire topology.Wire, shared *document.Value) *document.Value {
	const megabit = 1e6
	item := &document.Value{Place: shared.Place}
	item.Ensure(betweenKey.Name).SetList(wire.Between[:]...)
	capacity := strconv.FormatFloat(wire.Bits/megabit, 'f', -1, 64) + "Mbps"
	if usual := shared.Child(defaultCapacityKey.Name); usual != nil && wire.Bits == 0 {
		capacity = usual.Text
	}
	item.Ensure(capacityKey.Name).SetText(capacity)
	item.Ensure(wireDelayKey.Name).SetText(wire.Delay.String())
	if wire.Loss > 0 {
		item.Ensure(wireLossKey.Name).SetText(strconv.FormatFloat(wire.Loss, 'f', -1, 64))
	}
	for _, name := range []string{capacityKey.Name, wireDelayKey.Name, wireLossKey.Name} {
		if key := shared.Child(name); key != nil && key.Kind != document.Empty {
			item.Ensure(name).SetText(key.Text)
		}
	}
	return item
}
