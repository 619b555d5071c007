package market

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// othersMemory is the number of intervals over which other transports' use of a port is averaged.
const othersMemory = 4

// supply is the share of a port's time that is for sale in this interval.
func (m *market) supply(port transport.Port) float64 {
	switch {
	case m.isTimetabled(port):
		share, _ := m.AirShare(m.endpoints[0].Index, protocol.Everyone)
		return m.Target * share
	case m.isAuctioned(port) && !m.schedule.granted():
		return 0
	}
	if m.others[port] == nil {
		m.others[port] = &otherTraffic{before: map[int]time.Duration{}}
	}
	return m.others[port].shareLeft(m, port)
}

// otherTraffic is what flows without prices send on one of the node's ports.
type otherTraffic struct {
	before map[int]time.Duration // each one's use of the port, an interval ago
	share  float64               // of the time, of late
	flows  float64               // that were sending, of late
}

// shareLeft returns the share of the port's time that is for sale.
// A flow without prices may take all the time that it is given, so the flows with prices keep at
// least an equal share each.
func (o *otherTraffic) shareLeft(m *market, port transport.Port) float64 {
	var used time.Duration
	flows := 0.0
	for flow, total := range m.PortUse(port) {
		if !m.Plan.Flows[flow].Transport.Priced && total > o.before[flow] {
			used += total - o.before[flow]
			o.before[flow] = total
			flows++
		}
	}
	o.share += (float64(used)/float64(m.Interval) - o.share) / othersMemory
	o.flows += (flows - o.flows) / othersMemory
	if o.share == 0 {
		return m.Target
	}
	own := float64(max(1, m.flowsOn(port)))
	return m.Target * max(1-o.share, own/(own+o.flows))
}

func (m *market) flowsOn(port transport.Port) (flows int) {
	for _, e := range m.endpoints {
		if slices.ContainsFunc(e.hops, func(h *Hop) bool { return h.Port == port && !h.unused }) {
			flows++
		}
	}
	return flows
}
