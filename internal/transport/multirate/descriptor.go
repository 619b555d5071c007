package multirate

import (
	"errors"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
)

// Unscheduled counts the slots for which the controller's schedule came too late.
var Unscheduled = metric.Metric{Name: "unscheduled_slots", Title: "unscheduled slots"}

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{Name: schedule.Transport, ChangesRate: true},
	Keys: transport.Keys{
		Layers:       true,
		Utility:      mmu.Utility{Weight: 1},
		Receiver:     transport.ReadDemand,
		ReceiverKeys: transport.DemandKeys(0, transport.MaxAlpha),
		Flow:         transport.ReadPaths,
		FlowKeys:     schema.Group{transport.PathsKey},
	},
	NewOptions: NewOptions,
	Check:      check,
	NewEngine:  newEngine,
	Family: &transport.Family{
		Section: &transport.Section{
			Key:    schedule.Scheduler{}.SectionKey(),
			Doc:    "The policy of multirate flows.",
			Keys:   schedulerKeys,
			Unused: "the scheduler works on multirate flows, and there is none; the scheduler of the air has no keys",
			Read:   readScheduler,
		},
		NewJoinSection: func() spec.Section { return new(schedule.Scheduling) },
		NewController:  newController,
		Topics:         []protocol.Topic{schedule.BacklogTopic, schedule.Topic},
		Metrics:        []metric.Metric{Unscheduled},
		Plots:          transport.Plots{OfFlow: charts},
	},
}

type options struct{ spec.NoOptions }

// NewOptions returns those of a flow that uses this package's queues.
func NewOptions() spec.Options { return new(options) }

// Overhead implements [spec.Options].
func (*options) Overhead(*spec.Flow) int { return transport.PlainHeaderSize }

func check(plan *transport.Plan, index int) error {
	flow := &plan.Flows[index]
	scheduling := spec.Find[*schedule.Scheduling](plan.Sections)
	scheduled := scheduling != nil && scheduling.Slot >= shortestSlot && len(scheduling.Flows) == len(plan.Flows)
	offers := flow.Rate != 0 || flow.UDPIn != ""
	if !scheduled || !offers || !plan.HasAddresses() {
		return errors.New("it comes without a rate, a schedule or addresses")
	}
	own := scheduling.Flows[index]
	if len(own.Capacities) != len(flow.Tree) || own.V <= 0 || own.Theta <= 0 || own.Buffer < 1 {
		return errors.New("its scheduling is out of range")
	}
	return nil
}

func charts(run transport.Recorded, flow *spec.Flow) []transport.Chart {
	scheduler := schedule.SchedulerOf(run.Experiment)
	switch {
	case scheduler.Policy == schedule.FIFO:
		return transport.QueueCharts(run, flow, metric.Buffered, "")
	case scheduler.LongBuffers:
		return transport.QueueCharts(run, flow, metric.Backlog, "")
	}
	return transport.QueueCharts(run, flow, metric.Buffered,
		"These are real packets. The policy's own counters are far larger, and are in metrics.csv as backlog_packets.")
}
