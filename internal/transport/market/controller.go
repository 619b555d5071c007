package market

import (
	"fmt"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/transport"
)

// intervalsToStart is about how many intervals it takes for prices to get a flow going.
const intervalsToStart = 5

// A controller is the family's half at the controller. It records prices.
type controller struct {
	transport.Idle
	run     *transport.Run
	pricing *Pricing
	auction *auction // nil unless the radios are scheduled, and some agent is of release 1
}

func newController(run *transport.Run) transport.Controller {
	c := &controller{run: run, pricing: PricingOf(run.Experiment.Sections)}
	told := *c.pricing
	told.TellsReach = run.Lacking(protocol.SharesAir) == nil
	run.Plan.Sections = append(run.Plan.Sections, &told)
	if c.pricing.Scheduled && !keepsToTimetable(run.Plan.Flows) {
		c.auction = newAuction(run, c.pricing.Interval)
	}
	return c
}

// Stop implements [transport.Controller].
func (c *controller) Stop() {
	if c.auction != nil {
		c.auction.stop()
	}
}

// Reported implements [transport.Controller].
func (c *controller) Reported(report transport.Report) {
	totals := transport.OwnTotals[Counts](report)
	for _, flow := range c.run.OwnFlows() {
		prices := totals[flow.Name].Prices
		if prices == nil || !report.HasRows(flow) || !report.Concerns(flow) {
			continue
		}
		if prices.Route != nil && prices.Allowed != nil {
			report.Add(RoutePrice, flow.Name, "", *prices.Route)
			report.Add(metric.Allowed, flow.Name, "", results.Rounded(*prices.Allowed))
		}
		for _, destination := range slices.Sorted(maps.Keys(prices.Node)) {
			report.Add(NodePrice, flow.Name, destination, prices.Node[destination])
		}
	}
}

// WhyUnreached implements [transport.Controller].
func (c *controller) WhyUnreached(index int, _ []int) string {
	flow := &c.run.Experiment.Flows[index]
	if intervalsToStart*c.pricing.Interval <= flow.Stop-flow.Start {
		return ""
	}
	return fmt.Sprintf("prices take several of pricing.interval, %v, to start a flow", c.pricing.Interval)
}
