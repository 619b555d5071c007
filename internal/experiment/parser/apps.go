package parser

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/schema"
)

const maxApps = 1000

var appsKey = schema.Compound{
	Name:  "apps",
	Doc:   "Programs to run on the nodes, by name.",
	Shape: schema.Entries(schema.Name, appShape, 0, maxApps),
}

var appShape = schema.Map(
	appNodesKey, appCommandKey, startKey, stopKey,
	schema.OnlyWhen(schema.Not(schema.Gives(appNodesKey.Name)), appNodeKey),
	schema.Must(schema.Gives(appNodeKey.Name, appNodesKey.Name)),
)

// An app's keys, beside the start and the stop that flows have too.
var (
	appNodeKey = schema.Compound{
		Name:  "node",
		Doc:   "The nodes on which the app runs.",
		Shape: schema.NodeSet,
	}
	appNodesKey = schema.Compound{
		Name:  "nodes",
		Doc:   "The same as node.",
		Shape: schema.NodeSet,
	}
	appCommandKey = schema.Compound{
		Name:     "command",
		Doc:      "The program, with its arguments. There is no shell.",
		Shape:    commandShape,
		Required: true,
	}
)

// appTimes are when the file starts and stops an app.
type appTimes struct {
	// Each of start and stop is nil if it is not given.
	start, stop *time.Duration
	// startedByEvent keeps an app without a start of its own from starting with the run.
	startedByEvent bool
}

func (t appTimes) startOrZero() time.Duration {
	if t.start == nil {
		return 0
	}
	return *t.start
}

// appCalled returns the index of an app, or -1.
func (r *reader) appCalled(name string) int {
	return slices.IndexFunc(r.Apps, func(app spec.App) bool { return app.Name == name })
}

func (r *reader) readApps(f *document.Field) {
	entries := f.Entries()
	if len(entries) > maxApps {
		f.Fail("there may be at most %d apps", maxApps)
		return
	}
	for _, entry := range entries {
		r.Apps = append(r.Apps, r.readApp(entry))
		r.appTimes = append(r.appTimes, r.readAppTimes(entry))
		entry.Close()
	}
}

func (r *reader) readApp(f *document.Field) spec.App {
	if err := nodeset.CheckName(f.Name()); err != nil {
		f.Fail("%v", err)
	}
	nodes := appNodesKey.In(f)
	if !nodes.Given() {
		nodes = f.Required(appNodeKey.Name)
	}
	app := spec.App{Name: f.Name(), Nodes: r.nodeSet(nodes)}
	command := appCommandKey.In(f)
	words := readCommand(command, "[iperf, -s]")
	r.remarkOnSlips(app.Name, words)
	for _, node := range app.Nodes {
		app.Commands = append(app.Commands, r.fillIn(command, words, node))
	}
	return app
}

func (r *reader) readAppTimes(f *document.Field) appTimes {
	var times appTimes
	start := r.timeInRun(startKey.In(f))
	if startKey.Given(f) {
		times.start = &start
	}
	times.stop = stopKey.Pointer(f)
	if times.stop != nil && *times.stop <= start && f.Err() == nil {
		stopKey.Fail(f, "%v is not after the start", *times.stop)
	}
	return times
}

// scheduleApps makes events of the apps' own times.
func (r *reader) scheduleApps() {
	for i, times := range r.appTimes {
		if times.start != nil || !times.startedByEvent {
			r.switchApp(i, times.startOrZero(), true)
		}
		if times.stop != nil && *times.stop < r.Duration {
			r.switchApp(i, *times.stop, false)
		}
	}
}

func (r *reader) switchApp(index int, at time.Duration, on bool) {
	app := r.Apps[index]
	turn := spec.Switch{App: true, On: on, Index: index, Name: app.Name, Nodes: app.Nodes}
	r.Events = append(r.Events, spec.Event{At: at, Switches: []spec.Switch{turn}})
}
