package core

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/apps"
)

// appsStopTimeout lets programs end, and their last output arrive.
const appsStopTimeout = 10 * time.Second

// An appCollector takes the output of one member's apps, in order and once. Its captured frames come among that.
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
	reader  *apps.Reader // nil unless the app is running
	totals  apps.Totals  // of the launches that have ended
	lastRow time.Duration
	latest  latestFigures
}

func newAppCollector(m *member) appCollector {
	c := appCollector{member: m}
	for _, app := range m.run.Experiment.Apps {
		if at := slices.Index(app.Nodes, m.index); at >= 0 {
			command := protocol.App{Name: app.Name, Command: app.Commands[at]}
			c.apps = append(c.apps, &memberApp{App: command})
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
	m := c.member
	for _, app := range c.apps {
		program := app.Command[0]
		if slices.Contains(m.presence.MissingPrograms, program) {
			return fmt.Errorf("%s: app %s: %s is allowed there, but is not installed, or not on the PATH",
				m.Name, app.Name, program)
		}
		if !slices.Contains(m.presence.Programs, program) {
			return fmt.Errorf("%s: app %s: %s is not installed there, or not allowed: see --allow-app %[3]s",
				m.Name, app.Name, program)
		}
		namesInterface := slices.ContainsFunc(app.Command, func(word string) bool { return strings.Contains(word, spec.InterfaceMark) })
		if namesInterface && m.emulated() && m.Radio.Network.Mode == "" {
			m.run.warn(noInterface.At(m.Name, "app %s gets %s for %s, since an emulated radio is an interface only if it has a mode",
				app.Name, spec.NoInterface, spec.InterfaceMark))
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
	frames := c.member.capture
	had := min(c.next-batch.First, len(batch.Outputs))
	for _, output := range batch.Outputs[had:] {
		if at := slices.IndexFunc(c.apps, func(app *memberApp) bool { return app.Name == output.App }); at >= 0 {
			c.takeOutput(c.apps[at], output)
		} else if frames != nil {
			frames.take(output)
		}
		c.next++
	}
	if frames != nil {
		frames.save()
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
		c.beginFigures(app)
	case protocol.Exited:
		c.takeExit(app, output)
	case protocol.Stdout, protocol.Stderr:
		c.saveOutput(app, output)
		c.readFigures(app, output)
	}
}

func (c *appCollector) saveOutput(app *memberApp, output protocol.Output) {
	r := c.member.run
	node := c.member.Name
	err := r.Save(results.AppFile(app.Name, node, string(output.Kind)), output.Data)
	if isNoRoom(err) {
		app.Lost += int64(len(output.Data))
		r.warn(appOutputLost.At(node, "the rest of app %s's output was not kept, since %v: see lost_bytes", app.Name, err))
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
	c.finishFigures(app)
	if exit.Lost > 0 {
		r.warn(appOutputLost.At(node, "app %s printed faster than its output could be collected: see lost_bytes", app.Name))
	}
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
