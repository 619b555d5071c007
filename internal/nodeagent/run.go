package nodeagent

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/wire"
	"github.com/airloop/airloop/radio"
)

// A run is the agent's part in one experiment.
type run struct {
	*Agent
	id     string
	plan   *wire.Join
	self   int
	random *rand.Rand

	started bool
	origin  time.Duration // the start of the run, on the agent's clock
	probing bool

	tuner    *tuner
	port     *port
	meter    *meter
	flows    []*flow
	watchdog *loop.Timer
	cancels  []func()
}

func join(a *Agent, command *wire.Command) (*run, error) {
	plan := command.Join
	r := &run{Agent: a, id: command.Run, plan: plan, self: slices.Index(plan.Nodes, a.Name)}
	if err := nodeset.CheckName(r.id); err != nil {
		return nil, fmt.Errorf("the run's name: %w", err)
	}
	if r.self < 0 {
		return nil, fmt.Errorf("%s is not among the run's nodes", a.Name)
	}
	r.random = rand.New(rand.NewPCG(plan.Seed, uint64(r.self)))
	for i := range plan.Flows {
		f, err := newFlow(r, i)
		if err != nil {
			return nil, fmt.Errorf("flow %s: %w", plan.Flows[i].Name, err)
		}
		r.flows = append(r.flows, f)
	}

	r.meter, r.port = newMeter(r, command.Seq), newPort(r)
	device, err := a.Hardware.Claim(radio.Request{Name: plan.Interface, Country: plan.Settings.Country, Channel: plan.Settings.Channel}, r.port)
	if err != nil {
		return nil, err
	}
	r.tuner = &tuner{device: device}
	r.port.queue = max(1, device.Capabilities().Queue)

	r.watchdog = a.clock.After(a.Patience, func() {
		a.Log.Warn("the controller has gone silent", "run", r.id, "for", a.Patience)
		a.leave("the controller is silent")
	})
	r.cancels = []func(){
		a.bus.Subscribe(a.Prefix.Round(r.id), r.ticked),
		a.bus.Subscribe(a.Prefix.Signal(wire.Any, r.id), r.signalled),
	}
	return r, nil
}

func (r *run) elapsed() time.Duration { return r.clock.Now() - r.origin }

func (r *run) apply(wanted wire.Settings, seq uint64) []wire.Result {
	r.watchdog.After(r.Patience)
	r.meter.settingChanged(seq)
	return r.tuner.apply(wanted)
}

func (r *run) ticked(_ string, payload []byte) {
	var round wire.Round
	if err := wire.Decode(payload, &round); err != nil {
		r.Log.Warn("dropped a round", "cause", err)
		return
	}
	r.watchdog.After(r.Patience)
	if round.Round <= r.meter.round {
		return
	}
	if !r.started {
		r.started, r.origin = true, r.clock.Now()-round.Elapsed
		for _, f := range r.flows {
			f.schedule()
		}
		r.meter.markAt(round.Mark)
	}
	r.probing = round.Probe
	r.meter.begin(round)
	r.port.wake()
}

func (r *run) signalled(topic string, payload []byte) {
	sender := r.Prefix.Node(topic)
	if sender == r.Name {
		return
	}
	var signal wire.Signal
	from := slices.Index(r.plan.Nodes, sender)
	if wire.Decode(payload, &signal) != nil || from < 0 || signal.Flow < 0 || signal.Flow >= len(r.flows) {
		return
	}
	if f := r.flows[signal.Flow]; f.endpoint != nil {
		f.endpoint.Signalled(from, signal.Body)
	}
}

func (r *run) close() error {
	for _, cancel := range r.cancels {
		cancel()
	}
	for _, f := range r.flows {
		f.stop()
	}
	r.watchdog.Stop()
	r.meter.stop()
	r.port.stop()
	return r.tuner.device.Restore()
}
