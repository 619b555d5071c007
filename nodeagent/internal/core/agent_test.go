package core

import (
	"bytes"
	"errors"
	"log/slog"
	"reflect"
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

// A rig is one agent on an emulated radio, with the test as its controller.
type rig struct {
	*testing.T
	clock   *loop.Clock
	bus     *bus.Memory
	radio   *quirky
	agent   *Agent
	plan    protocol.Join
	answers []protocol.Answer
	reports []protocol.Report
}

// quirky is a radio whose driver misbehaves.
type quirky struct {
	*emulator.Radio
	noWindow, mute bool
}

func (q *quirky) Claim(name radio.Request, l radio.Listener) (radio.Device, error) {
	_, err := q.Radio.Claim(name, l)
	return q, err
}

func (q *quirky) SetWindow(slots int) error {
	if q.noWindow {
		return errors.New("operation not supported")
	}
	return q.Radio.SetWindow(slots)
}

func (q *quirky) Read() (radio.Settings, error) {
	settings, err := q.Radio.Read()
	if q.mute {
		settings.Power = nil
	}
	return settings, err
}

func newRig(t *testing.T) *rig {
	e, err := parser.Parse("f", []byte(`
duration: 100s
nodes: [a, b]
medium: {model: table}
links: [{from: a, to: b}]
flows: {f: {transport: coded, source: a, receivers: b}}`))
	if err != nil {
		t.Fatal(err)
	}
	plan := transport.Plan{Nodes: e.NodeNames(), Duration: e.Duration, Flows: e.Flows}
	join, err := plan.Join()
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{T: t, clock: new(loop.Clock), plan: join}
	r.bus, r.radio = bus.NewMemory(r.clock), &quirky{Radio: emulator.New(e, r.clock).Radio(0)}
	r.agent = New(agenthost.Config{Name: "a", Prefix: "t", Hardware: r.radio, Log: slog.New(slog.DiscardHandler)}, r.clock, r.bus)
	r.bus.Subscribe("t/v1/node/a/answer", func(_ string, text []byte) { r.answers = append(r.answers, decoded[protocol.Answer](t, text)) })
	r.bus.Subscribe("t/v1/node/a/report", func(_ string, text []byte) { r.reports = append(r.reports, decoded[protocol.Report](t, text)) })
	return r
}

func decoded[T any, P interface {
	*T
	protocol.Message
}](t *testing.T, text []byte) (message T) {
	if err := protocol.Decode(text, P(&message)); err != nil {
		t.Fatal(err)
	}
	return message
}

// ask returns the answer, or nil.
func (r *rig) ask(command protocol.Command) *protocol.Answer {
	r.answers = nil
	r.bus.Publish("t/v1/node/a/command", protocol.Encode(&command))
	if r.clock.Advance(5 * time.Millisecond); len(r.answers) == 0 {
		return nil
	}
	return &r.answers[0]
}

func (r *rig) join() *protocol.Answer {
	return r.ask(protocol.Command{Run: "r", Seq: 1, Join: &r.plan})
}

func (r *rig) round(number int, length time.Duration) {
	r.bus.Publish("t/v1/run/r/round", protocol.Encode(&protocol.Round{Round: number, Length: length}))
}

func (r *rig) power() radio.Power {
	settings, _ := r.radio.Radio.Read()
	return *settings.Power
}

func power(dBm radio.Power) *protocol.Change {
	return change(setting.Power.To(dBm))
}

func change(s setting.Values) *protocol.Change { return &protocol.Change{Settings: s} }

func TestEachSettingHasItsOwnResult(t *testing.T) {
	for name, c := range map[string]struct {
		quirks quirky
		set    *protocol.Change
		want   []protocol.Result
	}{
		"zero":     {set: power(0), want: []protocol.Result{{Setting: "power", Asked: "0 dBm", Applied: "0 dBm"}}},
		"fraction": {set: power(13.2), want: []protocol.Result{{Setting: "power", Asked: "13.2 dBm", Applied: "13 dBm", Note: "radios take whole dBm"}}},
		"clamped":  {set: power(31), want: []protocol.Result{{Setting: "power", Asked: "31 dBm", Applied: "20 dBm", Note: "above this radio's 20 dBm limit on channel 6"}}},
		"no read-back": {quirky{mute: true}, power(5), []protocol.Result{
			{Setting: "power", Asked: "5 dBm", Applied: "unknown", Note: "the driver reports no power"},
		}},
		"one refused": {quirky{noWindow: true}, change(setting.Power.To(5).And(setting.Window.To(63))), []protocol.Result{
			{Setting: "power", Asked: "5 dBm", Applied: "5 dBm"}, {Setting: "cw", Asked: "63", Refused: "operation not supported"},
		}},
		// 255 slots of 9 µs have a mean of 1147.5 µs, and 511 would pass 2 ms.
		"backoff": {set: change(setting.Backoff.To(2 * time.Millisecond)), want: []protocol.Result{{Setting: "backoff", Asked: "2ms", Applied: "2ms (cw 255, pacing 852.5µs)"}}},
		"backoff by pacing": {quirky{noWindow: true}, change(setting.Backoff.To(2 * time.Millisecond)), []protocol.Result{
			{Setting: "backoff", Asked: "2ms", Applied: "2ms (cw 15, pacing 1.9325ms)", Note: "by pacing alone: operation not supported"},
		}},
	} {
		r := newRig(t)
		r.radio.noWindow, r.radio.mute = c.quirks.noWindow, c.quirks.mute
		r.join()
		if got := r.ask(protocol.Command{Run: "r", Seq: 2, Set: c.set}); !reflect.DeepEqual(got.Results, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got.Results, c.want)
		}
	}
}

func TestCommandsAreOrderedByTheirNumbers(t *testing.T) {
	r := newRig(t)
	r.join()
	r.ask(protocol.Command{Run: "r", Seq: 3, Set: power(7)})
	if late := r.ask(protocol.Command{Run: "r", Seq: 2, Set: power(9)}); late != nil || r.power() != 7 {
		t.Errorf("a late command gave %+v, and left %v", late, r.power())
	}
	if other := r.ask(protocol.Command{Run: "other", Seq: 9, Stop: true}); other.Refused != "busy with run r" || r.power() != 7 {
		t.Errorf("another run's command gave %+v", other)
	}
	stop := protocol.Command{Run: "r", Seq: 4, Stop: true}
	first := *r.ask(stop)
	if again := r.ask(stop); setting.Power.Of(first.Radio) != 7 || first.Final == nil || !bytes.Equal(protocol.Encode(again), protocol.Encode(&first)) {
		t.Errorf("stop gave %+v, and then %+v", first, again)
	}
	if late := r.join(); late != nil || r.power() != 20 {
		t.Errorf("a late join gave %+v, and left %v", late, r.power())
	}
}

func TestTheRadioIsRestored(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"when the agent stops":          func(r *rig) { r.agent.Close() },
		"when the controller is silent": func(r *rig) { r.clock.Advance(2 * time.Second) },
	} {
		r := newRig(t)
		r.plan.Set = *power(3)
		r.join()
		for range 3 {
			r.round(0, 0)
			r.clock.Advance(agenthost.DefaultPatience - time.Second)
		}
		during := r.power()
		if end(r); during != 3 || r.power() != 20 {
			t.Errorf("%s: %v during the run, and %v after", name, during, r.power())
		}
	}
}

func TestReportsSayWhichSettingWasInForce(t *testing.T) {
	r := newRig(t)
	r.plan.Set.Settings = setting.Backoff.To(2 * time.Millisecond)
	r.join()
	for number := 1; number <= 2; number++ {
		r.round(number, 4*time.Second)
		r.round(number, 4*time.Second)
		if r.clock.Advance(time.Second); number == 2 {
			r.ask(protocol.Command{Run: "r", Seq: 2, Set: power(7)})
		}
		r.clock.Advance(3010 * time.Millisecond)
	}
	if len(r.reports) != 2 || r.reports[0].Window.Setting != 1 || r.reports[1].Window.Setting != 0 {
		t.Fatalf("got %+v", r.reports)
	}
	// A frame takes 188 µs at 54 Mb/s, after 34 µs of DIFS and the backoff.
	if sent := r.reports[0].Window.Counts["f"].Sent; sent < 1750 || sent > 1850 {
		t.Errorf("sent %d frames in 4 s, want about 1800", sent)
	}
}

func TestBadJoinsAreRefusedBeforeTheRadioIsTouched(t *testing.T) {
	for name, spoil := range map[string]func(*protocol.Join){
		"another node":       func(j *protocol.Join) { j.Nodes = []string{"x", "y"} },
		"unknown transport":  func(j *protocol.Join) { j.Flows[0].Transport = "later" },
		"no window":          func(j *protocol.Join) { delete(j.Flows[0].Own, "window") },
		"oversized packets":  func(j *protocol.Join) { j.Flows[0].PacketSize = 1 << 20 },
		"a missing receiver": func(j *protocol.Join) { j.Flows[0].Receivers[0].Node = 7 },
	} {
		r := newRig(t)
		r.plan.Set = *power(3)
		if spoil(&r.plan); r.join().Refused == "" || r.power() != 20 {
			t.Errorf("%s: got %+v", name, r.answers)
		}
	}
}
