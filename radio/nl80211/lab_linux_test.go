package nl80211

import (
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/radio"
)

// A lab is the real controller, and real agents on fake kernels that share an air. It lives in a synctest bubble.
type lab struct {
	t          *testing.T
	air        *air
	loop       *loop.Real
	bus        *bus.Memory
	controller job.Controller
	kernels    map[string]*kernel
	// atTimeZero, if set, is called just before a run's measurement starts.
	atTimeZero func()
}

// inLab runs a subtest in a bubble of its own, beside the others.
func inLab(t *testing.T, name string, test func(*testing.T, *lab)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		synctest.Test(t, func(t *testing.T) { test(t, newLab(t)) })
	})
}

func newLab(t *testing.T) *lab {
	l := &lab{t: t, air: newAir(t), loop: loop.NewReal(), kernels: map[string]*kernel{}}
	t.Cleanup(l.loop.Close)
	l.loop.Do(func() {
		l.bus = bus.NewMemory(l.loop.Clock())
		l.controller = testbed.NewController(l.loop.Clock(), l.bus)
	})
	return l
}

// addKernel adds a machine that has no agent yet.
func (l *lab) addKernel(name string, p profile) *kernel {
	k := kernelWith(l.t, p, radio.Address{2, 0, 0, 0, 1, byte(len(l.kernels))})
	l.air.add(k)
	l.kernels[name] = k
	return k
}

// addNode adds a machine, and starts its agent.
func (l *lab) addNode(name string, p profile, config Config) *kernel {
	k := l.addKernel(name, p)
	config.Post = l.loop.Post
	l.startAgent(name, k.node(config))
	return k
}

// addCard adds the node "card", and beside it the nodes "a" and "b", whose cards are sound.
func (l *lab) addCard(p profile, config Config) *kernel {
	l.addNode("a", ath9k, Config{})
	l.addNode("b", ath9k, Config{})
	return l.addNode("card", p, config)
}

// startAgent has a second goroutine make all the calls to the hardware, as on a real node.
func (l *lab) startAgent(name string, hardware agenthost.Hardware) {
	calls := make(chan func() func(), 1024)
	var pending sync.WaitGroup
	go func() {
		for call := range calls {
			l.loop.Do(call())
			pending.Done()
		}
	}()
	config := agenthost.Config{
		Name:     name,
		Instance: name,
		Prefix:   protocol.DefaultPrefix,
		Hardware: hardware,
		Log:      slog.New(slog.DiscardHandler),
		OnHardware: func(call func() func()) {
			pending.Add(1)
			calls <- call
		},
	}
	var agent agenthost.Agent
	l.loop.Do(func() { agent = emulation.NewAgent(config, l.loop.Clock(), l.bus) })
	l.t.Cleanup(func() {
		l.loop.Do(agent.Close)
		pending.Wait()
		close(calls)
	})
}

// An outcome is what a run said, and what really went over the air meanwhile.
type outcome struct {
	*results.Summary
	truth []transmission
}

// run conducts an experiment, with overrides as of --set. Every radio must be as it was afterwards.
func (l *lab) run(file string, overrides ...string) outcome {
	l.t.Helper()
	e, err := parser.Parse("lab", []byte(file), overrides...)
	must(l.t, err)
	before := l.states()
	summary := runner.NewSummary(e, results.Controlled, time.Now())
	live, err := job.StartLive(l.loop, l.controller, job.Job{
		Experiment: e,
		Summary:    summary,
		Record:     func([]results.Row) error { return nil },
		Announce: func([]warning.Warning) error {
			if l.atTimeZero != nil {
				l.atTimeZero()
			}
			return nil
		},
	})
	must(l.t, err)
	<-live.Done
	// The agents announce themselves again, and the air falls silent.
	time.Sleep(time.Second)
	synctest.Wait()
	if after := l.states(); after != before {
		l.t.Errorf("the radios were %s, and are left %s", before, after)
	}
	l.air.mu.Lock()
	defer l.air.mu.Unlock()
	truth := l.air.log
	l.air.log = nil
	return outcome{Summary: summary, truth: truth}
}

// complete is run, for an experiment that must not fail.
func (l *lab) complete(file string, overrides ...string) outcome {
	l.t.Helper()
	o := l.run(file, overrides...)
	must(l.t, o.Err())
	return o
}

func (l *lab) states() string {
	states := map[string]string{}
	for name, k := range l.kernels {
		states[name] = k.state()
	}
	return fmt.Sprint(states)
}

// dataFrom lists the frames of a card's flows, which are longer than any probe of the roll call.
func (o outcome) dataFrom(k *kernel) []transmission {
	const packetSize = 1000
	isOther := func(sent transmission) bool { return sent.sender != k || sent.bytes < packetSize }
	return slices.DeleteFunc(slices.Clone(o.truth), isOther)
}

func (o outcome) delivered(flow, receiver string) int {
	if packets := o.Flows[flow].Receivers[receiver].Delivered; packets != nil {
		return int(*packets)
	}
	return 0
}
