package parser

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

var switchedNames = schema.OneOrList(schema.Text.Shape, 0, schema.Unlimited)

// The keys that say what an event does, beside those of a radio and of a wire.
var (
	eventNodeKey = schema.Compound{
		Name:  "node",
		Doc:   "The nodes to which it happens.",
		Shape: schema.NodeSet,
	}
	eventNodesKey = schema.Compound{
		Name:  "nodes",
		Doc:   "The same as node.",
		Shape: schema.NodeSet,
	}
	moveKey = schema.Compound{
		Name:  "move",
		Doc:   "A new position: x, y and perhaps z, in metres.",
		Shape: positionShape,
	}
	downKey = schema.Key[bool]{
		Name: "down",
		Doc:  "Cuts the nodes off, or brings them back.",
		Type: schema.Truth,
	}
	eventWireKey = schema.Compound{
		Name:  "wire",
		Doc:   "The two ends of a wire to change.",
		Shape: schema.NodeSet,
	}
	eventBetweenKey = schema.Compound{
		Name:  "between",
		Doc:   "The same as wire.",
		Shape: schema.NodeSet,
	}
	switchOnKey = schema.Compound{
		Name:  "start",
		Doc:   "The flows and apps to start.",
		Shape: switchedNames,
	}
	switchOffKey = schema.Compound{
		Name:  "stop",
		Doc:   "The flows and apps to stop.",
		Shape: switchedNames,
	}
	endKey = schema.Key[bool]{
		Name: "end",
		Doc:  "Ends the run.",
		Type: schema.Truth,
	}
	eventNameKey = schema.Key[string]{
		Name: "name",
		Doc:  "What the summary and the plots call it.",
		Type: titleType,
	}
)

const cannotChange = "this cannot change during a run"

var fixedRadioNames = fixedRadioKeys.Names()

var actionKeys = schema.Group{
	eventNodeKey, eventNodesKey, moveKey, downKey, switchOnKey, switchOffKey, endKey, eventNameKey,
	schema.OnlyWhen(schema.Gives(moveKey.Name), speedKey),
	settingOrOfferKeys(),
	schema.Refused(cannotChange, fixedRadioNames...),
	schema.ReadWhen(schema.Not(schema.Gives(eventBetweenKey.Name)), eventWireKey),
	schema.OnlyWhen(schema.Gives(eventBetweenKey.Name), eventBetweenKey),
	schema.OnlyWhen(schema.Gives(eventWireKey.Name, eventBetweenKey.Name), wireKeys),
	schema.When(
		schema.Gives(append(setting.Keys(), moveKey.Name, downKey.Name)...),
		schema.Gives(eventNodeKey.Name, eventNodesKey.Name, eventFlowKey.Name),
	),
	schema.AtMostOne(eventNodeKey.Name, eventNodesKey.Name),
	schema.Must(changesSomething()),
}

// changesSomething is the condition that an event has an effect.
func changesSomething() *schema.Shape {
	someNames := schema.Not(schema.Optional(schema.List(schema.Not(schema.Anything), 0, schema.Unlimited)))
	return schema.AnyOf(
		schema.Gives(slices.Concat(setting.Keys(), wireKeys.Names(), []string{moveKey.Name, downKey.Name, eventFlowKey.Name})...),
		schema.Is(switchOnKey.Name, someNames),
		schema.Is(switchOffKey.Name, someNames),
		schema.IsTrue(endKey.Name),
	)
}

// readActions reads what an event does. It leaves the label empty if the event does nothing.
func (r *reader) readActions(f *document.Field) (event spec.Event) {
	changesNodes := false
	if eventFlowKey.In(f).Given() {
		event.Offers = r.readOfferChanges(f)
	} else {
		changesNodes = r.readNodesAndChange(f, &event)
	}
	for _, key := range fixedRadioNames {
		if field := f.Key(key); field.Given() {
			field.Fail(cannotChange)
		}
	}
	event.Wire = r.readWireChange(f)
	r.readSwitches(switchOffKey.In(f), false, &event)
	r.readSwitches(switchOnKey.In(f), true, &event)
	event.End = endKey.Get(f)
	name := eventNameKey.Get(f)
	if changesNodes || event.Wire != nil || event.Switches != nil || event.Offers != nil || event.End {
		event.Label = cmp.Or(name, describeEvent(f))
	}
	if !changesNodes {
		event.Nodes = nil
	}
	return event
}

// readNodesAndChange reads an event that names no flow, and reports whether it changes its nodes themselves.
func (r *reader) readNodesAndChange(f *document.Field, event *spec.Event) bool {
	if size := newPacketSizeKey.In(f); size.Given() {
		size.Fail("say whose it is, with flow")
	}
	nodes := eventNodes(f)
	event.Nodes = r.nodeSet(nodes)
	changesNodes := r.readNodeChange(f, nodes, event)
	if changesNodes && !nodes.Given() {
		f.Required(eventNodeKey.Name)
	}
	return changesNodes
}

// eventNodes returns whichever of node and nodes an event has.
func eventNodes(f *document.Field) *document.Field {
	nodes := eventNodesKey.In(f)
	node := eventNodeKey.In(f)
	if !nodes.Given() {
		return node
	}
	if node.Given() {
		node.Fail("give node or nodes, not both")
	}
	return nodes
}

// describeEvent says what an event does, in the file's own words.
func describeEvent(f *document.Field) string {
	var subjects, actions []string
	for _, entry := range f.Entries() {
		if !entry.Given() {
			continue
		}
		value := strings.ReplaceAll(entry.Inline(), `"`, "")
		switch entry.Name() {
		case atKey.Name, everyKey.Name, untilKey.Name, whenKey.Name, againKey.Name:
			// The plot shows the time.
		case eventNodeKey.Name, eventNodesKey.Name, eventWireKey.Name, eventBetweenKey.Name, eventFlowKey.Name:
			subjects = append(subjects, value)
		case endKey.Name:
			actions = append(actions, endKey.Name)
		case downKey.Name:
			actions = append(actions, describeDown(value))
		case moveKey.Name:
			actions = append(actions, "moves to "+value)
		default:
			actions = append(actions, entry.Name()+" "+value)
		}
	}
	parts := append(subjects, strings.Join(actions, ", "))
	return fmt.Sprintf("%.*s", maxTitleBytes, strings.Join(parts, ": "))
}

func describeDown(value string) string {
	if down, _ := downKey.Type.Parse(value); down {
		return "goes down"
	}
	return "comes back"
}

// readNodeChange reports whether the event changes its nodes themselves.
func (r *reader) readNodeChange(f, nodes *document.Field, event *spec.Event) bool {
	moves := r.readMove(f, event)
	event.Radio = readRadio(f, spec.Radio{})
	event.Down = downKey.Pointer(f)
	changesRadio := moves || !event.Radio.IsZero()
	for _, i := range event.Nodes {
		node := r.Nodes[i]
		switch {
		case changesRadio && node.Wired:
			nodes.Fail("%s uses no radio", node.Name)
		case moves:
			r.checkMovable(moveKey.In(f), i)
		}
	}
	return changesRadio || event.Down != nil
}

// readWireChange returns nil if the event changes no wire.
func (r *reader) readWireChange(f *document.Field) *spec.WireChange {
	named := eventWireKey.In(f)
	if eventBetweenKey.Given(f) {
		named = eventBetweenKey.In(f)
	}
	if !named.Given() {
		return nil
	}
	ends, known := r.ends(named)
	change := readWireKeys(f)
	isEmpty := change == spec.WireChange{}
	change.Index = spec.WireBetween(r.Wires, ends[0], ends[1])
	if known && change.Index < 0 {
		named.Fail("there is no wire between %s and %s", r.names[ends[0]], r.names[ends[1]])
	}
	if isEmpty {
		return nil
	}
	return &change
}

// readSwitches reads the flows and apps that an event starts or stops. If the event names nodes,
// it switches them only there.
func (r *reader) readSwitches(f *document.Field, on bool, event *spec.Event) {
	for _, item := range f.Items() {
		name := schema.Text.Get(item)
		turn, found := r.switchFor(name, on)
		if !found {
			item.Unknown("flow or app", name, r.flowsAndApps())
			continue
		}
		if event.Nodes != nil {
			isElsewhere := func(node int) bool { return !slices.Contains(turn.Nodes, node) }
			turn.Nodes = slices.DeleteFunc(slices.Clone(event.Nodes), isElsewhere)
		}
		if len(turn.Nodes) == 0 && f.Err() == nil {
			item.Fail("%s starts at none of this event's nodes", name)
		}
		event.Switches = append(event.Switches, turn)
	}
}

// switchFor finds an app or a flow by its name. One that is switched on, and has no start
// of its own, no longer starts with the run.
func (r *reader) switchFor(name string, on bool) (turn spec.Switch, found bool) {
	if app := r.appCalled(name); app >= 0 {
		if on {
			r.appTimes[app].startedByEvent = true
		}
		return spec.Switch{App: true, On: on, Index: app, Name: name, Nodes: r.Apps[app].Nodes}, true
	}
	index := r.flowCalled(name)
	if index < 0 {
		return spec.Switch{}, false
	}
	flow := &r.Flows[index]
	if on && !startKey.Given(flowsKey.In(r.root).Key(name)) {
		flow.Paused = true
	}
	sources := flow.Sources
	if sources == nil {
		sources = []int{flow.Source}
	}
	return spec.Switch{On: on, Index: index, Name: name, Nodes: sources}, true
}

// flowsAndApps lists the names of the flows, and then those of the apps.
func (r *reader) flowsAndApps() (names []string) {
	for _, flow := range r.Flows {
		names = append(names, flow.Name)
	}
	for _, app := range r.Apps {
		names = append(names, app.Name)
	}
	return names
}
