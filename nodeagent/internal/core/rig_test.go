package core

import (
	"cmp"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// A rig is the agent of node a on an emulated radio, with the test as its controller and its peers.
type rig struct {
	*testing.T
	clock    *loop.Clock
	bus      *bus.Memory
	radio    *testRadio
	socket   *testSocket
	launcher *testLauncher
	hardware *hardwareCalls
	agent    *Agent
	plan     protocol.Join

	answers []protocol.Answer
	reports []protocol.Report
	signals []protocol.Signal
	outputs []protocol.Outputs
}

const codedPair = `
duration: 100s
nodes: [a, b]
medium: {model: table}
links: [{from: a, to: b}]
flows: {f: {transport: coded, source: a, receivers: b}}`

func newRig(t *testing.T, file string) *rig {
	e, err := parser.Parse("f", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	plan := transport.Plan{
		Nodes:    e.NodeNames(),
		Duration: e.Duration,
		Flows:    e.Flows,
		Wires:    e.Wires,
		Sections: e.Sections,
	}
	for _, name := range plan.Nodes {
		plan.Addresses = append(plan.Addresses, protocol.Address{Wire: name})
	}
	r := &rig{T: t, clock: new(loop.Clock), launcher: new(testLauncher), hardware: new(hardwareCalls)}
	if r.plan, err = plan.Join(); err != nil {
		t.Fatal(err)
	}
	r.bus = bus.NewMemory(r.clock)
	r.radio = &testRadio{Radio: emulator.New(e, r.clock).Radio(0)}
	r.socket = &testSocket{clock: r.clock}
	r.agent = New(agenthost.Config{
		Name:       "a",
		Prefix:     "t",
		Hardware:   r.radio,
		Wires:      r.socket,
		Launcher:   r.launcher,
		OnHardware: r.hardware.add,
		Log:        slog.New(slog.DiscardHandler),
	}, r.clock, r.bus)
	collect(r, "t/v1/node/a/answer", &r.answers)
	collect(r, "t/v1/node/a/report", &r.reports)
	collect(r, "t/v1/node/a/signal/r", &r.signals)
	collect(r, "t/v1/node/a/output", &r.outputs)
	return r
}

// collect appends each message on a topic to a list.
func collect[T any, P interface {
	*T
	protocol.Message
}](r *rig, topic string, list *[]T) {
	r.bus.Subscribe(topic, func(_ string, text []byte) {
		var message T
		if err := protocol.Decode(text, P(&message)); err != nil {
			r.Fatal(err)
		}
		*list = append(*list, message)
	})
}

// tell publishes a message, and lets the agent act on it.
func (r *rig) tell(topic string, message protocol.Message) {
	r.bus.Publish(topic, protocol.Encode(message))
	r.clock.Advance(5 * time.Millisecond)
}

// ask returns the answer, or nil.
func (r *rig) ask(command protocol.Command) *protocol.Answer {
	r.answers = nil
	r.tell("t/v1/node/a/command", &command)
	if len(r.answers) == 0 {
		return nil
	}
	return &r.answers[0]
}

func (r *rig) join() *protocol.Answer {
	return r.ask(protocol.Command{Run: "r", Seq: 1, Join: &r.plan})
}

func (r *rig) mustJoin() {
	r.Helper()
	if answer := r.join(); answer.Refused != "" {
		r.Fatal(answer.Refused)
	}
}

func (r *rig) set(seq uint64, change *protocol.Change) *protocol.Answer {
	return r.ask(protocol.Command{Run: "r", Seq: seq, Set: change})
}

func (r *rig) round(number int, length time.Duration) {
	r.bus.Publish("t/v1/run/r/round", protocol.Encode(&protocol.Round{Round: number, Length: length}))
}

func (r *rig) power() radio.Power {
	settings, _ := r.radio.Radio.Read()
	return *settings.Power
}

func power(dBm radio.Power) *protocol.Change { return change(setting.Power.To(dBm)) }

func change(s setting.Values) *protocol.Change { return &protocol.Change{Settings: s} }

// hardwareCalls stand for the goroutine that waits for a real radio. They are made at once unless blocked.
type hardwareCalls struct {
	blocked bool
	waiting []func() (then func())
}

func (h *hardwareCalls) add(call func() (then func())) {
	if h.blocked || len(h.waiting) > 0 {
		h.waiting = append(h.waiting, call)
		return
	}
	runAtOnce(call)
}

// step lets the oldest call return.
func (h *hardwareCalls) step() {
	call := h.waiting[0]
	h.waiting = h.waiting[1:]
	runAtOnce(call)
}

// unblock lets all calls return, and their answers arrive.
func (r *rig) unblock() {
	r.hardware.blocked = false
	for len(r.hardware.waiting) > 0 {
		r.hardware.step()
	}
	r.clock.Advance(5 * time.Millisecond)
}

// A testRadio records what it sends, and can misbehave as drivers do.
type testRadio struct {
	*emulator.Radio
	listener  radio.Listener
	sentRates []radio.BitRate
	claims    int
	restores  int

	refusesWindow bool
	hidesPower    bool
	// With a queue, the radio takes so many frames, and it is the test that gives their receipts.
	queue int
	// These are of the frame that the listener is being told of.
	receivedRate radio.BitRate
	timeToGo     time.Duration
}

func (r *testRadio) Claim(request radio.Request, listener radio.Listener) (radio.Device, error) {
	r.listener = listener
	r.claims++
	_, err := r.Radio.Claim(request, listener)
	return r, err
}

func (r *testRadio) Send(frame radio.Frame) error {
	r.sentRates = append(r.sentRates, frame.Rate)
	if r.queue > 0 {
		return nil
	}
	return r.Radio.Send(frame)
}

func (r *testRadio) Capabilities() radio.Capabilities {
	can := r.Radio.Capabilities()
	can.Queue = cmp.Or(r.queue, can.Queue)
	return can
}

func (r *testRadio) Restore() error {
	r.restores++
	return r.Radio.Restore()
}

func (r *testRadio) ReceivedRate() radio.BitRate { return r.receivedRate }
func (r *testRadio) TimeToGo() time.Duration     { return r.timeToGo }

// Pace leaves the pacing to the agent if the frames do not reach the emulator.
func (r *testRadio) Pace(mean time.Duration) bool { return r.queue == 0 && r.Radio.Pace(mean) }

func (r *testRadio) SetWindow(slots int) error {
	if r.refusesWindow {
		return errors.New("operation not supported")
	}
	return r.Radio.SetWindow(slots)
}

func (r *testRadio) Read() (radio.Settings, error) {
	settings, err := r.Radio.Read()
	if r.hidesPower {
		settings.Power = nil
	}
	return settings, err
}

// A testSocket records the frames with a payload that the agent puts on its wires.
type testSocket struct {
	clock  *loop.Clock
	sentAt []time.Duration
	lastTo string
}

func (s *testSocket) Address() string { return "a" }

func (s *testSocket) Open(func(string, []byte)) error { return nil }

func (s *testSocket) Close() {}

func (s *testSocket) Send(to string, frame []byte) error {
	if header, _ := protocol.ParseHeader(frame); header.Payload > 0 {
		s.sentAt = append(s.sentAt, s.clock.Now())
		s.lastTo = to
	}
	return nil
}

// A testLauncher has one program, for which the test speaks.
type testLauncher struct {
	launched [][]string
	stops    int
	tell     func(protocol.Output)
}

func (l *testLauncher) Programs() []string { return []string{"talk"} }
func (l *testLauncher) Missing() []string  { return nil }

func (l *testLauncher) Launch(command []string, tell func(protocol.Output)) (func(), error) {
	l.launched = append(l.launched, command)
	l.tell = tell
	return func() { l.stops++ }, nil
}
