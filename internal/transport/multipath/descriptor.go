package multipath

import (
	"errors"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/window"
)

// MaxDestinations keeps a frame's header short: it has a field for each.
const MaxDestinations = 32

const (
	// fixedOverhead is what a frame has before its payload, apart from each destination's field and the coefficients.
	fixedOverhead       = 15
	bytesPerDestination = 2
)

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{
		Name:        "multipath",
		Coded:       true,
		Priced:      true,
		Signals:     true,
		SharesTurns: true,
		ChangesRate: true,
	},
	Keys: transport.Keys{
		Utility:      market.LogUtility,
		Receiver:     market.ReadDemand,
		ReceiverKeys: market.DemandKeys,
		OneReceiver:  refuseOwnUtility,
		Flow:         readFlow,
		FlowKeys:     schema.Group{treesKey, window.Keys},
	},
	NewOptions: func() spec.Options { return new(Options) },
	Check:      market.Check,
	NewEngine:  market.NewEngine(newEndpoint),
	Family:     &market.Family,
}

// Options are a multipath flow's own keys.
type Options struct {
	spec.NoOptions
	window.Options
}

// OptionsOf returns nil for a flow of another transport.
func OptionsOf(flow *spec.Flow) *Options {
	options, _ := flow.Options.(*Options)
	return options
}

// Overhead implements [spec.Options].
func (o *Options) Overhead(flow *spec.Flow) int {
	return fixedOverhead + bytesPerDestination*len(flow.Receivers) + o.Generation
}

// Check implements [spec.Options].
func (o *Options) Check(flow *spec.Flow) error {
	if len(flow.Receivers) > MaxDestinations {
		return errors.New("it has too many receivers")
	}
	return o.Fit(coefficientRoom(flow))
}

// coefficientRoom is the largest generation that fits in a frame.
func coefficientRoom(flow *spec.Flow) int {
	return spec.MaxPacketSize - flow.PacketSize - bytesPerDestination*len(flow.Receivers)
}

func refuseOwnUtility(_ transport.File, f *document.Field, own *spec.Receiver, all spec.Receiver) {
	if own.Utility != all.Utility {
		f.Fail("all receivers of a multipath flow get one rate: give utility and weight to the flow")
	}
}

var treesKey = schema.Compound{
	Name:  "trees",
	Doc:   "The trees that share the packets, each as paths from the source. Without any, back-pressure finds routes.",
	Shape: schema.OneOrList(transport.Paths, 1, spec.MaxTrees),
}

func readFlow(file transport.File, f *document.Field, flow *spec.Flow) {
	trees := treesKey.In(f)
	room := coefficientRoom(flow)
	switch {
	case len(flow.Receivers) > MaxDestinations:
		f.Key("receivers").Fail("a multipath flow has at most %d receivers", MaxDestinations)
	case room < 1:
		f.Key("packet_size").Fail("a frame has room for at most %dB beside the coefficients", flow.PacketSize+room-1)
	default:
		OptionsOf(flow).Options = window.ReadOptions(f, flow, room, window.MaxWindow)
	}
	count := len(trees.Items())
	if trees.Given() && (count == 0 || count > spec.MaxTrees) {
		trees.Fail("expected 1 to %d trees, each a list of paths", spec.MaxTrees)
	}
	market.CheckLeast(f, flow)
	for _, paths := range trees.Items() {
		flow.Trees = append(flow.Trees, file.Tree(paths, paths, flow))
	}
	if !trees.Given() {
		file.Tree(trees, f.Key("receivers"), flow) // to see that there is a way
		flow.Routes = spec.Routes{}
	}
}
