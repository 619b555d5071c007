// Package routing finds paths and trees by expected transmission time (ETT): the time that a
// hop takes for each packet that it delivers, retries included (Draves, Padhye and Zill, 2004).
// The controller gives it measured links, and the optimum gives it the emulator's true ones.
package routing

import (
	"cmp"
	"math"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Unusable is the cost of a hop that does not exist, or that delivers next to nothing.
var Unusable = math.Inf(1)

// leastSuccess is the chance of an attempt below which a radio link is not used.
const leastSuccess = 0.05

// Costs gives a hop's ETT in seconds, or [Unusable].
type Costs func(from, to int) float64

// A Sender is how a radio contends for the channel.
type Sender struct {
	Window int // the contention window, in slots
	// Pacing is the mean wait before each frame, for a backoff that is longer than any window.
	Pacing time.Duration
}

// SenderWith returns the sender that a radio's settings make.
func SenderWith(settings setting.Values) Sender {
	backoff := setting.Backoff.Of(settings)
	if backoff == 0 {
		return Sender{Window: cmp.Or(setting.ContentionWindow.Of(settings), mac.DefaultWindow)}
	}
	window := mac.WindowFor(backoff, mac.Slot, mac.MaxWindow)
	return Sender{Window: window, Pacing: mac.Pacing(backoff, window, mac.Slot)}
}

// Unicast returns the frames that the radio gets through in a second, and the share of them that
// arrive, if each attempt has some chance of success. Each retry has a wider window than the last.
func (s Sender) Unicast(body int, rate radio.BitRate, success float64) (capacity, delivery float64) {
	seconds := s.Pacing.Seconds()
	needed := 1.0 // the chance that it comes to the next attempt
	for failures := 0; failures < mac.Attempts && needed > 0; failures++ {
		backoff := mac.MeanBackoff(mac.Widened(s.Window, failures), mac.Slot)
		seconds += needed * mac.UnicastTime(body, rate, backoff).Seconds()
		needed *= 1 - success
	}
	return 1 / seconds, 1 - needed
}

// Cost is the ETT of a radio link.
func (s Sender) Cost(body int, rate radio.BitRate, success float64) float64 {
	if success < leastSuccess {
		return Unusable
	}
	capacity, delivery := s.Unicast(body, rate, success)
	return 1 / (capacity * delivery)
}

// WireCost is the ETT of a wire.
func WireCost(wire spec.Wire, packetSize int) float64 {
	if wire.Loss >= 1 {
		return Unusable
	}
	return 1 / (wire.Capacity.PerSecond(packetSize) * (1 - wire.Loss))
}

// WithWires has a hop take the wire between its ends if there is one, and otherwise the air.
// No hop leads to or from a node that is not up.
func WithWires(air Costs, wires []spec.Wire, packetSize int, isUp func(node int) bool) Costs {
	wired := map[[2]int]float64{}
	for _, wire := range wires {
		a, b := wire.Between[0], wire.Between[1]
		wired[[2]int{a, b}] = WireCost(wire, packetSize)
		wired[[2]int{b, a}] = WireCost(wire, packetSize)
	}
	return func(from, to int) float64 {
		if !isUp(from) || !isUp(to) {
			return Unusable
		}
		if cost, isWire := wired[[2]int{from, to}]; isWire {
			return cost
		}
		return air(from, to)
	}
}
