package broadcast

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// Descriptor is the transport's entry in the registry.
var Descriptor = transport.Descriptor{
	Transport: spec.Transport{Name: "broadcast", Floods: true, ChangesRate: true, ChangesPacketSize: true},
	Keys:      transport.Keys{ManySources: true},
	NewEngine: transport.Separate(open).NewEngine,
	Family:    &transport.Family{NewController: newSignalRecorder},
}

// A signalRecorder writes how strongly each source was heard. A link survey is made of those rows.
type signalRecorder struct {
	transport.Idle
	flows []*spec.Flow
}

func newSignalRecorder(run *transport.Run) transport.Controller {
	return &signalRecorder{flows: run.OwnFlows()}
}

// Reported implements [transport.Controller].
func (s *signalRecorder) Reported(report transport.Report) {
	if report.RoundCounts == nil {
		return
	}
	for _, flow := range s.flows {
		if !report.HasRows(flow) || !flow.Involves(report.Node) {
			continue
		}
		signals := report.RoundCounts.Signal
		for sender, link := range report.Change[flow.Name].From.All() {
			strength, measured := signals.Next(sender)
			if measured && link.Received > 0 {
				report.Add(metric.Signal, flow.Name, sender, float64(strength))
			}
		}
	}
}
