package core

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/apps"
)

// appsStopTimeout lets programs end, and their last output arrive.
const appsStopTimeout = 10 * time.Second

var appMetrics = map[apps.Kind]results.Metric{apps.Throughput: results.AppThroughput, apps.Jitter: results.AppJitter, apps.Loss: results.AppLoss, apps.RoundTrip: results.AppRoundTrip}

// A memberApp is one app at one node.
type memberApp struct {
	protocol.App
	results.AppRun
	reader *apps.Reader
	means  map[meanOf]*[2]float64 // sums of weighted values, and of weights
	last   time.Duration
}

type meanOf struct {
	kind   apps.Kind
	stream string
}

// programs are a member's apps.
type programs struct {
	apps   []*memberApp
	joined uint64
	next   int
}

func (m *member) listApps() {
	for _, app := range m.run.Experiment.Apps {
		if at := slices.Index(app.Nodes, m.ledger.node); at >= 0 {
			m.apps = append(m.apps, &memberApp{App: protocol.App{Name: app.Name, Command: app.Commands[at]}, means: map[meanOf]*[2]float64{}})
		}
	}
}

func (m *member) checkApps() error {
	for _, app := range m.apps {
		if !slices.Contains(m.presence.Programs, app.Command[0]) {
			return fmt.Errorf("%s: app %s: %s is not installed there, or not allowed: see --allow-app %[3]s", m.Name, app.Name, app.Command[0])
		}
	}
	return nil
}

func (m *member) printed(batch *protocol.Outputs) {
	if batch.Joined > m.joined {
		m.joined, m.next = batch.Joined, 0
	}
	if batch.Joined < m.joined || batch.First > m.next || batch.First < 0 || !m.run.begun {
		return
	}
	for _, o := range batch.Outputs[min(m.next-batch.First, len(batch.Outputs)):] {
		if at := slices.IndexFunc(m.apps, func(a *memberApp) bool { return a.Name == o.App }); at >= 0 {
			m.takeOutput(m.apps[at], o)
		}
		m.next++
	}
	m.run.bus.Publish(m.run.prefix.Receipt(m.agent), protocol.Encode(&protocol.Receipt{Run: m.run.ID, Joined: m.joined, Next: m.next}))
}

func (m *member) takeOutput(app *memberApp, o protocol.Output) {
	r := m.run
	switch o.Kind {
	case protocol.Launched:
		app.Launches, app.Status, app.Ended, app.reader = app.Launches+1, nil, "", apps.NewReader(app.Command)
	case protocol.Exited:
		app.Status, app.Ended, app.Lost = o.Status, fmt.Sprintf("%.200s", o.Data), app.Lost+o.Lost
		if o.Stopped {
			app.Ended = "stopped by the run"
		} else if o.Status == nil || *o.Status != 0 {
			r.warn("%s: app %s failed: %s; see %s", m.Name, app.Name, app.Ended, results.AppFile(app.Name, m.Name, string(protocol.Stderr)))
		}
		if app.reader != nil && app.reader.OtherFormat() && len(app.means) == 0 {
			r.warn("%s: app %s: no metrics were found in its output: they are read from the usual text, not from CSV or JSON", m.Name, app.Name)
		}
		if o.Lost > 0 {
			r.warn("%s: app %s printed faster than its output could be collected: see lost_bytes", m.Name, app.Name)
		}
	case protocol.Stdout, protocol.Stderr:
		r.kept(r.Save(results.AppFile(app.Name, m.Name, string(o.Kind)), o.Data))
		if o.Kind == protocol.Stdout && app.reader != nil {
			m.takeFigures(app, o.Elapsed, app.reader.Take(o.Data))
		}
	}
}

func (m *member) takeFigures(app *memberApp, at time.Duration, figures []apps.Figure) {
	var rows []results.Row
	for _, f := range figures {
		// Lines may come in one piece, and rows that are alike must differ in time.
		app.last = max(app.last+time.Microsecond, at.Round(time.Microsecond))
		row := results.Row{Time: app.last, Metric: appMetrics[f.Kind], Node: m.Name, Flow: app.Name, Value: f.Value}
		for _, other := range m.run.nodes {
			if address := other.Radio.Network.Address; address.IsValid() && address.Addr().String() == f.Peer {
				row.Peer = other.Name
			}
		}
		of := meanOf{f.Kind, ""}
		if rows = append(rows, row); f.Kind == apps.Throughput {
			of.stream = f.Stream
		}
		if app.means[of] == nil {
			app.means[of] = new([2]float64)
		}
		app.means[of][0] += f.Weight * f.Value
		app.means[of][1] += f.Weight
	}
	if rows != nil {
		m.run.record(rows)
	}
}

func (m *member) summariseApps(s *results.Summary) {
	for _, app := range m.apps {
		run, streams := app.AppRun, 0.0
		for _, of := range slices.SortedFunc(maps.Keys(app.means), func(a, b meanOf) int { return len(a.stream) - len(b.stream) }) {
			mean := math.Round(app.means[of][0]/app.means[of][1]*1e6) / 1e6
			switch of.kind {
			case apps.Throughput:
				streams += mean
				run.Throughput = new(math.Round(streams))
			case apps.Jitter:
				run.Jitter = &mean
			case apps.Loss:
				run.Loss = &mean
			case apps.RoundTrip:
				run.RoundTrip = &mean
			}
		}
		if s.Apps == nil {
			s.Apps = map[string]map[string]*results.AppRun{}
		}
		if s.Apps[app.Name] == nil {
			s.Apps[app.Name] = map[string]*results.AppRun{}
		}
		s.Apps[app.Name][m.Name] = &run
	}
}
