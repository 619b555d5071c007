package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// A flowSet is the node's part in all of a run's flows.
type flowSet struct {
	run *run
	all []*flow // in the plan's order
	// senders are the flows that the ports ask for frames. A carrier's first flow stands for all of its own.
	senders []*flow
	// pricedAmongOthers are the flows with prices, in a run that has other flows too.
	pricedAmongOthers []*flow
}

func newFlowSet(r *run) *flowSet {
	s := &flowSet{run: r}
	for index := range r.node.Plan.Flows {
		s.all = append(s.all, newFlow(r, index))
	}
	for index, lead := range registry.Transports.Leads(r.node.Plan.Flows) {
		s.all[index].lead = lead
	}
	priced := slices.DeleteFunc(slices.Clone(s.all), func(f *flow) bool { return !f.Flow.Transport.Priced })
	if len(priced) < len(s.all) {
		s.pricedAmongOthers = priced
	}
	return s
}

func (s *flowSet) openSockets() error {
	for _, f := range s.all {
		if err := f.openSockets(s.run.agent.config.UDP); err != nil {
			return fmt.Errorf("flow %s: %w", f.Flow.Name, err)
		}
	}
	return nil
}

// makeEngines makes one for each transport in use, and gives each flow its own transport's.
func (s *flowSet) makeEngines() error {
	node := &s.run.node
	engines := map[string]transport.Engine{}
	for _, f := range s.all {
		name := f.Flow.Transport.Name
		firstOfTransport := engines[name] == nil
		if firstOfTransport {
			engines[name] = registry.Transports.Find(name).NewEngine(node)
			node.Engines = append(node.Engines, engines[name])
		}
		f.engine = engines[name]
		f.carrier, _ = f.engine.(transport.Carrier)
		if f.carrier == nil {
			if !f.isRoutedElsewhere() {
				s.senders = append(s.senders, f)
			}
			continue
		}
		if firstOfTransport {
			s.senders = append(s.senders, f)
		}
		if err := f.carrier.Prepare(&f.Place); err != nil {
			return fmt.Errorf("flow %s: %w", f.Flow.Name, err)
		}
	}
	return nil
}

func (s *flowSet) applySwitches(switches map[string]protocol.Switch) {
	for _, f := range s.all {
		if state, given := switches[f.Flow.Name]; given {
			f.setPaused(!state.On())
		}
	}
}

func (s *flowSet) changeOffers(offers map[string]protocol.Offer) {
	for _, f := range s.all {
		offer, given := offers[f.Flow.Name]
		if !given {
			continue
		}
		if err := f.changeOffer(offer); err != nil {
			f.Drops.Drop("an offer", err)
		}
	}
}

// reroute gives flows the trees that the controller has found.
func (s *flowSet) reroute(routes protocol.Routes) {
	for _, f := range s.all {
		trees, given := routes[f.Flow.Name]
		if !given {
			continue
		}
		changed, err := f.Plan.Reroute(f.Index, trees)
		if err != nil {
			f.Drops.Drop("a route", err)
		}
		nowRoutedHere := changed && f.Flow.Transport.Sparse && !f.isRoutedElsewhere()
		if nowRoutedHere && !slices.Contains(s.senders, f) {
			s.senders = append(s.senders, f)
		}
		if rerouter, follows := f.endpoint.(transport.Rerouter); changed && follows && f.running {
			rerouter.Reroute()
		}
	}
}

// bids are those of the flows that keep to the timetable.
func (s *flowSet) bids() (bids []protocol.Bid) {
	for _, f := range s.all {
		bidder, canBid := f.engine.(transport.Bidder)
		if !canBid || f.lead != f.Index || f.Flow.Access == spec.Contends {
			continue
		}
		for _, bid := range bidder.Bids(f.Index) {
			bid.Flow = f.Index
			bids = append(bids, bid)
		}
	}
	return bids
}

// totals are the counts since the node joined.
func (s *flowSet) totals() protocol.Counts {
	totals := protocol.Counts{}
	for _, f := range s.all {
		if f.isReported() {
			totals[f.Flow.Name] = f.counts()
		}
	}
	return totals
}

// delays has the percentiles of the flows that end here and are timed.
func (s *flowSet) delays() map[string][]time.Duration {
	// More might not fit in a message.
	const mostFlows = 400
	delays := map[string][]time.Duration{}
	for _, f := range s.all {
		if f.Sink == nil || f.Sink.Percentile(1) == 0 || len(delays) == mostFlows {
			continue
		}
		for percent := 1.0; percent <= 100; percent++ {
			delays[f.Flow.Name] = append(delays[f.Flow.Name], f.Sink.Percentile(percent/100))
		}
	}
	return delays
}

// linkUse is nil unless some flows have a carrier.
func (s *flowSet) linkUse() map[string]protocol.LinkUse {
	var use map[string]protocol.LinkUse
	for _, f := range s.senders {
		if f.carrier != nil {
			use = f.carrier.Use()
		}
	}
	return use
}
