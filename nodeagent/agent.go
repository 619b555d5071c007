// Package nodeagent is what runs on a node. It takes the controller's commands,
// sets the radio, carries the flows, reports what it counted, and leaves the
// radio as it found it.
package nodeagent

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"fmt"
	"log/slog"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// DefaultPatience is five of the controller's signs of life.
const DefaultPatience = 5 * time.Second

// announceAfter lets the answers of a whole testbed go first: a broker is slow to store a retained message.
const announceAfter = 500 * time.Millisecond

// Hardware is a node's radios, real or emulated.
type Hardware interface {
	Radios() []radio.Capabilities
	// Claim takes a radio until it is restored. With no name it takes the first.
	Claim(radio.Request, radio.Listener) (radio.Device, error)
}

// A Stage is hardware that is emulated, and so can be taken off the air, or moved
// by directions that only it understands.
type Stage interface {
	Direct(down bool, directions []byte)
}

// Config describes an agent.
type Config struct {
	Name     string
	Instance string // tells two agents with one name apart
	Prefix   protocol.Prefix
	Hardware Hardware
	Jack     transport.WiredSocket // nil if the node can have no wires
	UDP      udp.Gateway
	Folder   string              // for the files of chunked flows; "" allows none
	Launcher Launcher            // nil if the node runs no apps
	Kernel   string              // for real nodes
	World    string              // for emulated ones
	Unpacker *transport.Unpacker // nil for one of its own
	// Aside runs slow work without holding up the clock, and then its result on the clock's
	// goroutine. With nil both run at once, as they must on a virtual clock.
	Aside func(work func() (then func()))
	// Patience is how long a run outlives a silent controller.
	Patience time.Duration
	Log      *slog.Logger
}

// An Agent takes part in one run at a time.
type Agent struct {
	Config
	clock   *loop.Clock
	bus     bus.Bus
	cancels []func()
	drops   protocol.DropCounter

	presence []byte // as announced
	herald   *loop.Timer
	run      *run // nil when idle
	// last answers a command that comes again, even after its run has ended.
	last protocol.Answer
}

// NewInstance returns an Instance for an agent on the real clock.
func NewInstance() string { return rand.Text()[:8] }

// Offline is the presence that the broker should publish if the agent vanishes.
func Offline() []byte { return protocol.Encode(&protocol.Presence{}) }

// New starts an agent, and announces it.
func New(config Config, clock *loop.Clock, b bus.Bus) *Agent {
	config.Patience, config.Unpacker = cmp.Or(config.Patience, DefaultPatience), cmp.Or(config.Unpacker, new(transport.Unpacker))
	if config.Aside == nil {
		config.Aside = func(work func() func()) { work()() }
	}
	config.Log = config.Log.With("node", config.Name)
	a := &Agent{Config: config, clock: clock, bus: b, drops: protocol.DropCounter{Log: config.Log}}
	a.herald = clock.NewTimer(a.announce)
	a.cancels = []func(){a.herald.Stop, b.Subscribe(a.Prefix.Command(a.Name), a.commanded), b.Subscribe(a.Prefix.Presence(a.Name), a.misrepresented)}
	a.announce()
	return a
}

// Close ends any run, and restores the radio.
func (a *Agent) Close() {
	for _, cancel := range a.cancels {
		cancel()
	}
	a.leave("the agent is stopping")
}

// Rescan tells the controller if the radios have changed, as when one is plugged
// in. During a run it does nothing, since listing them takes time.
func (a *Agent) Rescan() {
	if a.run == nil {
		a.announce()
	}
}

func (a *Agent) announce() {
	state := protocol.Presence{Online: true, Instance: a.Instance, Software: build.Version(), Kernel: a.Kernel, World: a.World, Radios: a.Hardware.Radios()}
	state.Abilities = []protocol.Ability{protocol.TakesTurns}
	if a.Launcher != nil {
		state.Programs = a.Launcher.Programs()
	}
	if a.run != nil {
		state.Run = a.run.id
	}
	if a.Jack != nil {
		state.WireAddress = a.Jack.Address()
	}
	presence := protocol.Encode(&state)
	if !bytes.Equal(presence, a.presence) {
		a.presence = presence
		a.bus.Announce(a.Prefix.Presence(a.Name), presence)
	}
}

// misrepresented answers the last will of an earlier agent of this name, which a
// broker may publish long after this one has announced itself.
func (a *Agent) misrepresented(topic string, payload []byte) {
	var presence protocol.Presence
	if protocol.Decode(payload, &presence) != nil || !presence.Online {
		a.bus.Announce(topic, a.presence)
	}
}

func (a *Agent) commanded(topic string, payload []byte) {
	var command protocol.Command
	if !a.drops.Decode(topic, payload, &command) {
		return
	}
	answer := a.last
	switch sameRun := command.Run == a.last.Run; {
	case sameRun && command.Seq < a.last.Seq:
		return
	case sameRun && command.Seq == a.last.Seq:
	case a.run != nil && a.run.id != command.Run:
		answer = protocol.Answer{Run: command.Run, Seq: command.Seq, Busy: true, Refused: protocol.BusyWith + a.run.id}
	case a.run != nil && command.Set != nil && !a.run.replica.ready(command.Set.Decide):
		return // the command will come again
	case a.run != nil && command.Stop && !a.run.programs.end():
		a.run.watchdog.After(a.Patience)
		return // likewise
	default:
		answer = protocol.Answer{Run: command.Run, Seq: command.Seq}
		if err := a.obey(&command, &answer); err != nil {
			answer.Refused = err.Error()
		}
		a.last = answer
	}
	a.bus.Publish(a.Prefix.Answer(a.Name), protocol.Encode(&answer))
	// Some of what a driver can do shows only once it has been tried.
	if command.Join != nil {
		a.herald.NoLaterThan(a.clock.Now() + announceAfter)
	} else if command.Set == nil {
		a.announce()
	}
}

func (a *Agent) obey(command *protocol.Command, answer *protocol.Answer) (err error) {
	wanted := command.Set
	switch {
	case command.Join != nil:
		wanted = &command.Join.Set
		if a.run == nil {
			if a.run, err = join(a, command); err != nil {
				return err
			}
			a.Log.Info("joined", "run", command.Run)
		}
	case a.run == nil && command.Stop:
		return nil
	case a.run == nil:
		return fmt.Errorf("not in run %s", command.Run)
	case command.Stop:
		answer.Final = a.run.meter.report()
		answer.Radio = answer.Final.Radio
		return a.leave("the run has ended")
	case wanted == nil:
		return fmt.Errorf("a command needs join, set or stop")
	}
	a.run.apply(wanted, answer)
	return nil
}

func (a *Agent) leave(why string) error {
	if a.run == nil {
		return nil
	}
	run := a.run
	a.run = nil
	if err := run.close(); err != nil {
		a.Log.Error("could not restore the radio", "run", run.id, "cause", err)
		return fmt.Errorf("restore the radio: %w", err)
	}
	if run.tuner == nil {
		a.Log.Info("left", "run", run.id, "because", why)
		return nil
	}
	a.Log.Info("restored the radio", "run", run.id, "because", why)
	return nil
}
