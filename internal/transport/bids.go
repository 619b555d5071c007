package transport

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac"
)

// clearWithin is how soon the packets that wait should have gone, when a queue says how much air it needs.
const clearWithin = 500 * time.Millisecond

// A LoadMeter works out the Load of a [protocol.Bid].
type LoadMeter struct {
	arrived    int64
	measuredAt time.Duration
}

// Measure takes the packets that have come to a queue in all and those that wait now, the capacity of its
// link in packets a second, and the time in the run.
func (m *LoadMeter) Measure(arrived int64, waiting int, capacity float64, now time.Duration) float64 {
	const longestMean = time.Second // a queue that is new has not been there for all of the run
	rate := float64(waiting) / clearWithin.Seconds()
	if elapsed := min(now-m.measuredAt, longestMean); elapsed > 0 {
		rate += float64(arrived-m.arrived) / elapsed.Seconds()
	}
	m.arrived = arrived
	m.measuredAt = now
	return rate / capacity
}

// PlainUse says that a flow without a utility sends on a link, whose capacity is in packets a second.
func PlainUse(flow int, capacity float64) protocol.PlainUse {
	return protocol.PlainUse{Flow: flow, Time: time.Duration(float64(time.Second)/capacity) + 1}
}

// AirCapacity is what a radio link would carry of a flow if it lost nothing, in packets a second.
func (p *Place) AirCapacity(to int) float64 {
	rate := cmp.Or(spec.LinkRate(p.Plan.Links, p.Self, to), p.Plan.ChosenRates[to], p.Plan.Rate, mac.DefaultRate)
	return 1 / mac.UnicastTime(p.Flow.FrameSize(), rate, 0).Seconds()
}

// SetAccess gives the flows of some transports their access to the air.
func SetAccess(e *spec.Experiment, access spec.Access, isOwn func(spec.Transport) bool) {
	for i := range e.Flows {
		if isOwn(e.Flows[i].Transport) {
			e.Flows[i].Access = access
		}
	}
}
