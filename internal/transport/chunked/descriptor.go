package chunked

import (
	"errors"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
)

// The metrics.
var (
	// Utilization is the share of the time for which the hop to a peer was busy.
	Utilization = metric.Metric{Name: "link_utilization_ratio", Title: "link utilisation", ByPeer: true}
	// Stored is what a node holds for receivers that it cannot reach.
	Stored = metric.Metric{Name: "stored_bytes", Title: "stored"}
)

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{Name: "chunked", Signals: true, SharesTurns: true, MapsNetwork: true, CountedByLink: true},
	Keys: transport.Keys{
		ManySources: true,
		InheritKey:  fetchKey.Name,
		Inherit:     readFetch,
		Flow:        readFlow,
		FlowKeys:    flowKeys,
		Expand:      expandPairs,
	},
	NewOptions: func() spec.Options { return new(Options) },
	Check:      check,
	NewEngine:  newEngine,
	Family: &transport.Family{
		Section: &transport.Section{
			Key:    new(Congestion).SectionKey(),
			Doc:    "The policy of chunked flows.",
			Keys:   schema.Group{controlKey, queueKey},
			Unused: "this works on chunked flows, and there is none",
			Read:   readCongestion,
		},
		NewJoinSection: func() spec.Section { return new(Congestion) },
		NewController:  newController,
		Topics:         []protocol.Topic{whereaboutsTopic, directoryTopic},
		Metrics:        []metric.Metric{Utilization, Stored},
		Plots:          transport.Plots{OfRun: charts},
	},
}

func check(plan *transport.Plan, index int) error {
	congestion := CongestionOf(plan.Sections)
	content := ChunkingOf(&plan.Flows[index]).Content
	if congestion == nil || congestion.Queue < 1 || !plan.HasAddresses() || content < 0 || content > index {
		return errors.New("it comes without a policy, addresses or content")
	}
	return nil
}

var chunksHeading = transport.Heading{Title: "Chunks", Order: 40}

// charts shows the links that the flows share, and the flows' delay and storage.
func charts(run transport.Recorded, flows []*spec.Flow) []transport.Chart {
	const megabytes = 1e-6
	chart := func(title, unit string) transport.Chart {
		return transport.Chart{Heading: chunksHeading, Title: title, Unit: unit, Ranked: true}
	}
	busy := chart("Link utilisation", "share of the time")
	queued := chart("Queues of the interfaces", "packets")
	for _, line := range run.Lines(Utilization, "") {
		line.Name = line.Node + " to " + line.Peer
		busy.Lines = append(busy.Lines, line)
		line.Metric = metric.Buffered
		queued.Lines = append(queued.Lines, line)
	}
	delays := chart("Mean delay of chunks", "seconds")
	stored := chart("Stored in the network", "MB")
	stored.Scale = megabytes
	stored.Curve = transport.Steps
	for _, flow := range flows {
		delays.Lines = append(delays.Lines, linesByNode(run, metric.Delay, flow)...)
		stored.Lines = append(stored.Lines, linesByNode(run, Stored, flow)...)
	}
	return []transport.Chart{busy, queued, delays, stored}
}

func linesByNode(run transport.Recorded, m metric.Metric, flow *spec.Flow) []transport.Line {
	lines := run.Lines(m, flow.Name)
	for i := range lines {
		lines[i].Name = flow.Name + " at " + lines[i].Node
	}
	return lines
}
