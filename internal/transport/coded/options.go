package coded

import (
	"errors"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport/window"
)

// Forwarding is how a flow's nodes decide what to send.
type Forwarding string

const (
	// Planned has only the nodes that are needed send, in turns, by the measured links.
	Planned Forwarding = "needed"
	// Flooded is Su's model, in which every node sends all the time.
	Flooded Forwarding = nodeset.All
)

// Options are a coded flow's own keys.
type Options struct {
	spec.NoOptions
	window.Options
	// WindowLimit is how far the window may grow while acknowledgements are on their way.
	// The controller sets it if every agent can; with 0 the window is fixed.
	WindowLimit int `json:"window_limit,omitempty"`
	// SendRate limits each node's packets a second. With 0 the MAC does.
	SendRate float64 `json:"send_rate_pps,omitempty"`

	Forwarding Forwarding `json:"forwarding,omitempty"`
	// ForwardingGiven says that the file asks for it, and no other will do.
	ForwardingGiven bool `json:"-"`
	// Relays is nil if any node may be one.
	Relays []int `json:"relays,omitempty"`
}

// OptionsOf returns nil for a flow of another transport.
func OptionsOf(flow *spec.Flow) *Options {
	options, _ := flow.Options.(*Options)
	return options
}

// MayRelay reports whether a node may send a coded flow's packets.
func MayRelay(flow *spec.Flow, node int) bool {
	relays := OptionsOf(flow).Relays
	return relays == nil || node == flow.Source || slices.Contains(relays, node)
}

// Overhead implements [spec.Options].
func (o *Options) Overhead(*spec.Flow) int { return window.HeaderSize + o.Generation }

// SendLimit implements [spec.Options].
func (o *Options) SendLimit() float64 { return o.SendRate }

// TakesTurns implements [spec.Options].
func (o *Options) TakesTurns() bool { return o.Forwarding == Planned }

// Check implements [spec.Options].
func (o *Options) Check(flow *spec.Flow) error {
	if o.WindowLimit < 0 || o.WindowLimit > window.MaxWindow {
		return errors.New("its window limit is out of range")
	}
	return o.Fit(coefficientRoom(flow))
}

// widest is the window at the most that it may grow to.
func (o *Options) widest() window.Options {
	return window.Options{Generation: o.Generation, Window: max(o.Window, o.WindowLimit)}
}

// coefficientRoom is the largest generation that fits in a frame.
func coefficientRoom(flow *spec.Flow) int { return max(1, spec.MaxPacketSize-flow.PacketSize) }
