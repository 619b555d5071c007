package core

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/apps"
)

// appsStopTimeout lets programs end, and their last output arrive.
const appsStopTimeout = 10 * time.Second

var appMetrics = map[apps.Kind]metric.Metric{
	apps.Throughput: metric.AppThroughput,
	apps.Jitter:     metric.AppJitter,
	apps.Loss:       metric.AppLoss,
	apps.RoundTrip:  metric.AppRoundTrip,
}

// An appCollector takes the output of one member's apps, in order and once.
type appCollector struct {
	member *member
	apps   []*memberApp
	// joined is the Join whose outputs are coming, and next the number of the one that is expected.
	joined uint64
	next   int
}

// A memberApp is one app at one node.
type memberApp struct {
	protocol.App
	results.AppRun
	reader  *apps.Reader
	means   map[meanKey]*weightedMean
	lastRow time.Duration
}

// A meanKey has a stream only for throughput, whose streams add up.
type meanKey struct {
	kind   apps.Kind
	stream string
}

type weightedMean struct{ sum, weight float64 }

// rounded keeps six decimals, which for a time is a microsecond.
func (w *weightedMean) rounded() float64 { return math.Round(w.sum/w.weight*1e6) / 1e6 }

func newAppCollector(m *member) appCollector {
	c := appCollector{member: m}
	for _, app := range m.run.Experiment.Apps {
		if at := slices.Index(app.Nodes, m.index); at >= 0 {
			command := protocol.App{Name: app.Name, Command: app.Commands[at]}
			c.apps = append(c.apps, &memberApp{App: command, means: map[meanKey]*weightedMean{}})
		}
	}
	return c
}

func (c *appCollector) commands() (commands []protocol.App) {
	for _, app := range c.apps {
		commands = append(commands, app.App)
	}
	return commands
}

// check says which app the node cannot run.
func (c *appCollector) check() error {
	for _, app := range c.apps {
		if program := app.Command[0]; !slices.Contains(c.member.presence.Programs, program) {
			return fmt.Errorf("%s: app %s: %s is not installed there, or not allowed: see --allow-app %[3]s",
				c.member.Name, app.Name, program)
		}
	}
	return nil
}

// take skips the outputs that it has had, and ignores a batch that comes after a gap.
func (c *appCollector) take(batch *protocol.Outputs) {
	r := c.member.run
	if batch.Joined > c.joined {
		c.joined = batch.Joined
		c.next = 0
	}
	if batch.Joined < c.joined || batch.First > c.next || batch.First < 0 || !r.begun {
		return
	}
	had := min(c.next-batch.First, len(batch.Outputs))
	for _, output := range batch.Outputs[had:] {
		if at := slices.IndexFunc(c.apps, func(app *memberApp) bool { return app.Name == output.App }); at >= 0 {
			c.takeOutput(c.apps[at], output)
		}
		c.next++
	}
	receipt := &protocol.Receipt{Run: r.ID, Joined: c.joined, Next: c.next}
	r.controller.publish(r.controller.prefix.Receipt(c.member.agent), receipt)
}

func (c *appCollector) takeOutput(app *memberApp, output protocol.Output) {
	switch output.Kind {
	case protocol.Launched:
		app.Launches++
		app.Status = nil
		app.Ended = ""
		app.reader = apps.NewReader(app.Command)
	case protocol.Exited:
		c.takeExit(app, output)
	case protocol.Stdout, protocol.Stderr:
		c.saveOutput(app, output)
		if output.Kind == protocol.Stdout && app.reader != nil {
			c.takeFigures(app, output.Elapsed, app.reader.Take(output.Data))
		}
	}
}

func (c *appCollector) saveOutput(app *memberApp, output protocol.Output) {
	r := c.member.run
	node := c.member.Name
	err := r.Save(results.AppFile(app.Name, node, string(output.Kind)), output.Data)
	if noRoom, leftOut := errors.AsType[*job.NoRoomError](err); leftOut {
		app.Lost += int64(len(output.Data))
		r.warn(appOutputLost.At(node, "the rest of app %s's output was not kept, since %v: see lost_bytes", app.Name, noRoom))
		return
	}
	r.failUnlessKept(err)
}

func (c *appCollector) takeExit(app *memberApp, exit protocol.Output) {
	r := c.member.run
	node := c.member.Name
	app.Status = exit.Status
	app.Ended = fmt.Sprintf("%.200s", exit.Data)
	app.Lost += exit.Lost
	if exit.Stopped {
		app.Ended = "stopped by the run"
	} else if exit.Status == nil || *exit.Status != 0 {
		stderr := results.AppFile(app.Name, node, string(protocol.Stderr))
		r.warn(appFailed.At(node, "app %s failed: %s; see %s", app.Name, app.Ended, stderr))
	}
	if app.reader != nil && app.reader.OtherFormat() && len(app.means) == 0 {
		r.warn(appOutputUnread.At(node, "app %s: no metrics were found in its output: "+
			"they are read from the usual text, not from CSV or JSON", app.Name))
	}
	if exit.Lost > 0 {
		r.warn(appOutputLost.At(node, "app %s printed faster than its output could be collected: see lost_bytes", app.Name))
	}
}

func (c *appCollector) takeFigures(app *memberApp, at time.Duration, figures []apps.Figure) {
	var rows []results.Row
	for _, figure := range figures {
		// Lines may come in one piece, and rows that are alike must differ in time.
		app.lastRow = max(app.lastRow+time.Microsecond, at.Round(time.Microsecond))
		rows = append(rows, results.Row{
			Time:   app.lastRow,
			Metric: appMetrics[figure.Kind].Name,
			Node:   c.member.Name,
			Flow:   app.Name,
			Peer:   c.nodeWithAddress(figure.Peer),
			Value:  figure.Value,
		})
		app.addToMean(figure)
	}
	if rows != nil {
		c.member.run.record(rows)
	}
}

// nodeWithAddress is empty if none of the run's nodes has it.
func (c *appCollector) nodeWithAddress(ip string) string {
	for _, node := range c.member.run.Experiment.Nodes {
		if address := node.Radio.Network.Address; address.IsValid() && address.Addr().String() == ip {
			return node.Name
		}
	}
	return ""
}

func (app *memberApp) addToMean(figure apps.Figure) {
	key := meanKey{kind: figure.Kind}
	if figure.Kind == apps.Throughput {
		key.stream = figure.Stream
	}
	if app.means[key] == nil {
		app.means[key] = new(weightedMean)
	}
	app.means[key].sum += figure.Weight * figure.Value
	app.means[key].weight += figure.Weight
}

func (c *appCollector) summarise(s *results.Summary) {
	for _, app := range c.apps {
		if s.Apps == nil {
			s.Apps = map[string]map[string]*results.AppRun{}
		}
		if s.Apps[app.Name] == nil {
			s.Apps[app.Name] = map[string]*results.AppRun{}
		}
		s.Apps[app.Name][c.member.Name] = app.summary()
	}
}

func (app *memberApp) summary() *results.AppRun {
	run := app.AppRun
	allStreams := 0.0
	// In order, so that the sum is the same every time.
	keys := slices.SortedFunc(maps.Keys(app.means), func(a, b meanKey) int { return cmp.Compare(a.stream, b.stream) })
	for _, key := range keys {
		mean := app.means[key].rounded()
		switch key.kind {
		case apps.Throughput:
			allStreams += mean
			run.Throughput = new(math.Round(allStreams))
		case apps.Jitter:
			run.Jitter = &mean
		case apps.Loss:
			run.Loss = &mean
		case apps.RoundTrip:
			run.RoundTrip = &mean
		}
	}
	return &run
}
