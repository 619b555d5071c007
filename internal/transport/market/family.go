package market

import (
	"errors"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac/mmu"
)

// The metrics, in utility for one more packet a second.
var (
	// RoutePrice is what a source pays.
	RoutePrice = metric.Metric{Name: "route_price", Title: "route price"}
	// NodePrice is a node's price for one destination, with back-pressure.
	NodePrice = metric.Metric{Name: "node_price", Title: "node price", ByPeer: true}
)

// Family joins the transports with prices, which share a section of the file and a half at the controller.
var Family = transport.Family{
	Section: &transport.Section{
		Key:    new(Pricing).SectionKey(),
		Doc:    "The policy of elastic, layered and multipath flows.",
		Keys:   pricingKeys,
		Unused: "prices work on elastic, layered and multipath flows, and there is none",
		Read:   readPricing,
	},
	NewJoinSection: func() spec.Section { return new(Pricing) },
	NewController:  newController,
	Topics:         []protocol.Topic{bidTopic, slotTopic},
	Metrics:        []metric.Metric{RoutePrice, NodePrice},
	Plots:          transport.Plots{OfFlow: charts},
}

// LogUtility is what a receiver of a flow with prices has by default.
var LogUtility = mmu.Utility{Alpha: 1, Weight: 1}

// PlainOptions are those of a flow with prices whose packets are not coded.
type PlainOptions struct{ spec.NoOptions }

// NewPlainOptions returns empty [PlainOptions], for a [transport.Descriptor].
func NewPlainOptions() spec.Options { return new(PlainOptions) }

// Overhead implements [spec.Options].
func (*PlainOptions) Overhead(*spec.Flow) int { return kindSize + transport.PlainHeaderSize }

// Check refuses a flow whose plan lacks what prices need. It is for a [transport.Descriptor].
func Check(plan *transport.Plan, index int) error {
	if !PricingOf(plan.Sections).usable() || !plan.HasAddresses() {
		return errors.New("it comes without pricing or addresses")
	}
	for _, receiver := range plan.Flows[index].Receivers {
		if !curved(receiver.Utility) || receiver.Require < 0 {
			return errors.New("its utilities or required rates are out of range")
		}
	}
	return nil
}

// Roams reports whether a flow finds its routes by back-pressure. Only coded packets can.
func Roams(flow *spec.Flow) bool {
	return flow.Transport.Priced && flow.Transport.Coded && flow.Trees == nil
}

// keepsToTimetable reports whether a plan's flows with prices send in the turns of the scheduler of the air.
func keepsToTimetable(flows []spec.Flow) bool {
	return slices.ContainsFunc(flows, func(f spec.Flow) bool { return f.Transport.Priced && f.Access != spec.Contends })
}

// AnyRoams reports whether any of the flows finds its routes by back-pressure.
func AnyRoams(flows []spec.Flow) bool {
	return slices.ContainsFunc(flows, func(flow spec.Flow) bool { return Roams(&flow) })
}
