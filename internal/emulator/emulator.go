// Package emulator is radios and the air between them, on a clock that may be
// real or virtual. Agents reach it only as their hardware.
package emulator

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/channel"
)

// A medium carries frames between radios.
type medium interface {
	// transmit starts one attempt at a radio's frame. The medium calls endAttempt when it is over.
	transmit(from *Radio)
	// retuned says that a radio's settings have changed.
	retuned(*Radio)
	// moved says that some radio's position has changed.
	moved()
}

// media holds the constructor of each model.
var media = map[spec.Model]func(*World) medium{
	spec.SINR:  newSINR,
	spec.Table: newTable,
	spec.CSMA:  newCSMA,
	spec.WiFi:  newWiFi,
	"":         newTable, // The experiment has only wires, so no radio is ever claimed.
}

// Each use of randomness has its own stream of the experiment's seed, so that more draws
// for one do not change another.
const (
	airStream        = math.MaxUint64
	controlStreams   = 1 << 33 // plus the node
	travelStreams    = 1 << 36 // likewise
	captureStreams   = 1 << 37 // likewise
	shadowingStreams = 1 << 40 // plus the pair of nodes
)

// A World is the emulated hardware of an experiment's nodes, and the medium that joins it.
type World struct {
	// WireFate, if set, gives the further delay of each copy of a frame on a wire. Tests use it.
	WireFate func(frame []byte) []time.Duration
	// Lag tells how far a real clock has fallen behind so far.
	Lag func() loop.Lag

	experiment *spec.Experiment
	clock      *loop.Clock
	random     *rand.Rand
	medium     medium
	radios     []*Radio
	sockets    map[string]*WiredSocket
	mesh       meshPaths
	nextStep   *loop.Timer // of the radios that travel
}

// New builds the world of an experiment that is not RealOnly.
func New(e *spec.Experiment, clock *loop.Clock) *World {
	w := &World{
		Lag:        func() loop.Lag { return loop.Lag{} },
		experiment: e,
		clock:      clock,
		random:     rand.New(rand.NewPCG(e.Seed, airStream)),
		sockets:    map[string]*WiredSocket{},
	}
	w.mesh.world = w
	w.nextStep = clock.NewTimer(w.step)
	for i := range e.Nodes {
		w.radios = append(w.radios, newRadio(w, i))
	}
	w.medium = media[e.Medium.Model](w)
	return w
}

func (w *World) retuned(r *Radio) {
	w.mesh.stale = true
	w.medium.retuned(r)
}

func (w *World) moved() {
	w.mesh.stale = true
	w.medium.moved()
}

// Radio is the hardware of a node.
func (w *World) Radio(node int) *Radio { return w.radios[node] }

// ControlLink puts the experiment's control network between a node and its broker.
func (w *World) ControlLink(node int, broker bus.Bus) bus.Bus {
	control := w.experiment.Control
	if control == (spec.ControlNetwork{}) {
		return broker
	}
	return &bus.Impaired{
		Inner:  broker,
		Clock:  w.clock,
		Delay:  control.Delay,
		Loss:   control.Loss,
		Random: rand.New(rand.NewPCG(w.experiment.Seed, controlStreams|uint64(node))),
	}
}

// Digest is equal for two experiments whose emulated worlds are the same.
// Processes of different releases compare it, so the fields that it hashes must not change.
func Digest(e *spec.Experiment) string {
	world := struct {
		Medium    spec.Medium
		Names     []string
		At        []*channel.Point
		Links     string
		Responses []float64
		Seed      uint64
		Faults    map[int]spec.Faults     `json:",omitempty"`
		Curves    map[int]spec.PowerCurve `json:",omitempty"`
	}{
		Medium: e.Medium,
		Names:  e.NodeNames(),
		Links:  fmt.Sprint(e.Links),
		Faults: map[int]spec.Faults{},
		Curves: map[int]spec.PowerCurve{},
	}
	// Shadowing is the only lasting part of a world that the seed decides.
	if e.Medium.Shadowing > 0 {
		world.Seed = e.Seed
	}
	for i, node := range e.Nodes {
		if node.Radio.Faults != (spec.Faults{}) {
			world.Faults[i] = node.Radio.Faults
		}
		if node.Radio.PowerCurve != nil {
			world.Curves[i] = node.Radio.PowerCurve
		}
		world.At = append(world.At, node.At)
		world.Responses = append(world.Responses, node.PowerResponse)
	}
	text, _ := json.Marshal(world)
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}
