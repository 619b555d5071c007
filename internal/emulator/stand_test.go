package emulator_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// bodySize makes a frame of 1036 bytes, which at 54 Mb/s is 39 symbols and lasts 176 µs.
const bodySize = 1000

// A stand is an emulated world whose radios are driven by the test, without agents.
type stand struct {
	t          *testing.T
	clock      *loop.Clock
	experiment *spec.Experiment
	world      *emulator.World
	nodes      []*node
}

// parse reads the keys of an experiment that has nodes a and b, and adds what else a file needs.
func parse(t *testing.T, keys string) *spec.Experiment {
	t.Helper()
	const rest = "\nduration: 1s\nflows: {f: {transport: coded, source: a, receivers: b}}"
	e, err := parser.ParseFile("test.yaml", []byte(keys+rest))
	must(t, err)
	return e
}

// surveyFile stores a survey, and returns its path.
func surveyFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "survey.csv")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// newStand builds the world of an experiment's keys, and claims every radio.
func newStand(t *testing.T, keys string) *stand {
	t.Helper()
	s := &stand{t: t, clock: new(loop.Clock), experiment: parse(t, keys)}
	s.world = emulator.New(s.experiment, s.clock)
	for i := range s.experiment.Nodes {
		n := &node{
			Radio:    s.world.Radio(i),
			t:        t,
			index:    i,
			heard:    map[int]int{},
			receipts: map[radio.Receipt]int{},
		}
		n.claim()
		s.nodes = append(s.nodes, n)
	}
	return s
}

// finish runs until every frame has gone.
func (s *stand) finish() {
	for s.clock.Step() {
	}
}

// delivery sends broadcasts from one node, and returns the share that another hears.
func (s *stand) delivery(from, to *node, frames int) float64 {
	before := to.heard[from.index]
	from.broadcast(frames)
	s.finish()
	return float64(to.heard[from.index]-before) / float64(frames)
}

// meanSignal sends broadcasts from one node, and returns the mean strength that another reports.
func (s *stand) meanSignal(from, to *node) float64 {
	to.signals = nil
	s.delivery(from, to, 200)
	sum := 0.0
	for _, signal := range to.signals {
		sum += float64(signal)
	}
	return sum / float64(len(to.signals))
}

// A node sends a series of frames through its radio, and counts what happens.
type node struct {
	*emulator.Radio
	t     *testing.T
	index int

	to     radio.Address
	unsent int

	heard    map[int]int // by sender
	signals  []radio.Power
	receipts map[radio.Receipt]int
}

// endless is more frames than any test has time for.
const endless = math.MaxInt

func (n *node) claim() {
	_, err := n.Claim(radio.Request{}, n)
	must(n.t, err)
}

func (n *node) broadcast(frames int) { n.send(radio.Address{}, frames) }

func (n *node) unicast(to *node, frames int) { n.send(to.Capabilities().Address, frames) }

func (n *node) send(to radio.Address, frames int) {
	n.to = to
	n.unsent = frames
	n.sendNext()
}

// sendNext sends a frame whose header names the sender, and counts the whole body as payload.
func (n *node) sendNext() {
	body := make([]byte, bodySize)
	protocol.Header{From: n.index, Payload: bodySize}.Put(body)
	n.unsent--
	must(n.t, n.Send(radio.Frame{Body: body, To: n.to}))
}

func (n *node) moveTo(x float64) {
	directions, err := json.Marshal(channel.Point{X: x})
	must(n.t, err)
	n.Direct(false, directions)
}

func (n *node) Received(body []byte, signal *radio.Power) {
	header, _ := protocol.ParseHeader(body)
	n.heard[header.From]++
	if signal != nil {
		n.signals = append(n.signals, *signal)
	}
}

func (n *node) Sent(receipt radio.Receipt) {
	n.receipts[receipt]++
	if n.unsent > 0 {
		n.sendNext()
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g ± %g", what, got, want, tolerance)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}
