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
	// transmit makes one attempt at a radio's frame, and then calls its attempted.
	transmit(from *Radio)
	// retuned says that a radio's settings have changed.
	retuned(*Radio)
	// moved says that some radio's position has.
	moved()
}

var media = map[spec.Model]func(*World) medium{
	spec.SINR:  newSINR,
	spec.Table: newTable,
	spec.CSMA:  newCSMA,
	spec.WiFi:  newWiFi,
	"":         newTable, // no radio is ever claimed
}

// A World is an experiment's nodes.
type World struct {
	// WireFate, if set, gives the further delay of each copy of a frame on a wire. Tests use it.
	WireFate func(frame []byte) []time.Duration

	experiment *spec.Experiment
	clock      *loop.Clock
	random     *rand.Rand
	medium     medium
	radios     []*Radio
	jacks      map[string]*Jack
}

// New builds the world of an experiment that is not RealOnly.
func New(e *spec.Experiment, clock *loop.Clock) *World {
	w := &World{experiment: e, clock: clock, jacks: map[string]*Jack{}, random: rand.New(rand.NewPCG(e.Seed, math.MaxUint64))}
	for i := range e.Nodes {
		w.radios = append(w.radios, newRadio(w, i))
	}
	w.medium = media[e.Medium.Model](w)
	return w
}

// Radio is the hardware of a node.
func (w *World) Radio(node int) *Radio { return w.radios[node] }

// ControlLink puts the experiment's control network between a node and its broker.
func (w *World) ControlLink(node int, broker bus.Bus) bus.Bus {
	control := w.experiment.Control
	if control == (spec.ControlNetwork{}) {
		return broker
	}
	// A stream of its own, apart from the air's and the agents'.
	random := rand.New(rand.NewPCG(w.experiment.Seed, 1<<33|uint64(node)))
	return &bus.Impaired{Inner: broker, Clock: w.clock, Delay: control.Delay, Loss: control.Loss, Random: random}
}

// Digest is equal for two experiments whose emulated worlds are the same.
func Digest(e *spec.Experiment) string {
	world := struct {
		Medium    spec.Medium
		Names     []string
		At        []*channel.Point
		Links     string
		Responses []float64
		Seed      uint64
		Faults    map[int]spec.Faults `json:",omitempty"`
	}{Medium: e.Medium, Names: e.NodeNames(), Links: fmt.Sprint(e.Links), Faults: map[int]spec.Faults{}}
	if e.Medium.Shadowing > 0 {
		world.Seed = e.Seed
	}
	for i, node := range e.Nodes {
		if node.Radio.Faults != (spec.Faults{}) {
			world.Faults[i] = node.Radio.Faults
		}
		world.At, world.Responses = append(world.At, node.At), append(world.Responses, node.PowerResponse)
	}
	text, _ := json.Marshal(world)
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}
