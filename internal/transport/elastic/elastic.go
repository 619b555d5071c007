// Package elastic is unicast whose source sends at the rate that its path's price
// makes worthwhile (Low and Lapsley, "Optimization Flow Control I").
//
// In algorithm A2, sources and links act in every interval on what they last heard.
// In A1, a source waits until every link of its path has a new price, and a link
// until every source has answered its last. That gives the paper's sequence
// whatever the delays, with no common clock.
package elastic

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac/mmu"
)

// An endpoint is one node of a flow's path. It implements [market.Algorithm].
type endpoint struct {
	*market.Endpoint
	path    *market.Tree   // nil off the path
	nextHop *market.Branch // nil off the path, and at the receiver
	source  *source        // nil except at the source

	request *request         // the source's latest, or nil before the first
	rate    pricing.Estimate // of the source, from its requests

	// The rest is for A1. A flow takes part in the rounds of its next hop's link while both ends
	// of its path are heard from. The versions are those of the link's price.
	inRounds        bool
	quotedVersion   int // the last that was sent to the source
	answeredVersion int // the one that the source's rate answers
}

func newEndpoint(base *market.Endpoint) market.Algorithm {
	e := &endpoint{Endpoint: base, rate: newEstimate(base.Pricing)}
	e.path = e.NewTree(pathPacket, e.Flow.Tree, market.TreeMessages{
		RequestSize:  requestSize,
		FeedbackSize: feedbackSize,
		Request:      e.requestToSend,
		Feedback:     e.feedbackToSend,
	})
	if e.path == nil || e.path.Branches == nil {
		return e
	}
	e.nextHop = e.path.Branches[0]
	if e.Sources != nil {
		e.source = newSource(e)
		e.takeRequest(request{})
	}
	return e
}

func newEstimate(p *market.Pricing) pricing.Estimate {
	if p.Averaged {
		return pricing.Estimate{Depth: pricing.Averaged}
	}
	return pricing.Estimate{Depth: 1}
}

func (e *endpoint) utility() mmu.Utility { return e.Flow.Receivers[0].Utility }

func (e *endpoint) takeRequest(r request) {
	if e.request != nil && r.round != e.request.round {
		e.answeredVersion = e.quotedVersion
	}
	e.request = &r
	e.rate.Hear(r.rate)
}

// requestToSend is the source's own request, or at a relay the one that it passes on.
func (e *endpoint) requestToSend(*market.Branch) []float64 {
	if e.source == nil {
		e.takeRequest(decodeRequest(e.path.Request()))
	}
	return e.request.encode()
}

func (e *endpoint) feedbackToSend() []float64 {
	if e.nextHop == nil {
		// The receiver starts the feedback, for a path of no links.
		round := decodeRequest(e.path.Request()).round
		return feedback{round: round, capacity: math.MaxFloat32, fresh: true}.encode()
	}
	f, known := e.quote()
	if !known {
		return nil
	}
	return f.encode()
}

// quote adds the next hop to the feedback from beyond it, and notes which version of its price that gave.
func (e *endpoint) quote() (_ feedback, known bool) {
	if e.nextHop.Feedback == nil {
		return feedback{}, false
	}
	version := e.nextHop.Link.Version
	if !e.inRounds {
		e.inRounds = true
		e.answeredVersion = version - 1 // the present price is new to the source
	}
	e.quotedVersion = version

	f := decodeFeedback(e.nextHop.Feedback)
	if version == e.answeredVersion || f.round != e.request.round {
		f.fresh = false
	}
	f.price += e.nextHop.Price()
	f.capacity = min(f.capacity, e.nextHop.Capacity())
	return f, true
}

// AddDemand implements [market.Algorithm]. It gives the link the flow's part of the gradient (Low 11).
func (e *endpoint) AddDemand() {
	if e.path == nil {
		return
	}
	e.path.Expire()
	if e.nextHop == nil {
		return
	}
	sourceSilent := e.source == nil && e.path.Request() == nil
	if sourceSilent || e.nextHop.Feedback == nil {
		e.inRounds = false
	}
	if sourceSilent {
		return
	}

	link := e.nextHop.Link
	buyer := pricing.Buyer{
		Utility: e.utility(),
		Rate:    e.rate.Value(),
		Cost:    1 / e.nextHop.Capacity(),
		Hops:    len(e.Flow.Tree),
		Lag:     e.path.Lag + float64(e.rate.Depth-1), // an average is behind the latest value
	}
	if e.Synchronous {
		// The link waits for the source's answer, so it sees no delay.
		buyer.Lag = 1
		if e.inRounds && e.answeredVersion != link.Version {
			link.Held = true
		}
	}
	if e.Constant {
		e.nextHop.Ask(pricing.Bounded(buyer, e.request.maxRate))
	} else {
		e.nextHop.Ask(link.Scaled(buyer))
	}
}

// ReactToPrices implements [market.Algorithm].
func (e *endpoint) ReactToPrices() {
	if e.source != nil {
		e.source.chooseRate()
	}
	if e.path != nil {
		e.path.Exchange()
	}
}

// Offered implements [market.Algorithm].
func (e *endpoint) Offered() {
	if e.source != nil {
		e.source.send()
	}
}

// ReceiveData implements [market.Algorithm].
func (e *endpoint) ReceiveData(from int, body []byte) (innovative bool) {
	_, valid := e.Layer(body)
	if !valid || e.path == nil || from != e.path.Parent {
		return false
	}
	if e.nextHop != nil {
		e.nextHop.Push(slices.Clone(body))
	} else if e.Sink != nil {
		e.Deliver(body)
	}
	return false
}

// Prices implements [market.Algorithm].
func (e *endpoint) Prices() *market.Prices {
	if e.source == nil {
		return nil
	}
	return &market.Prices{Route: e.source.price, Allowed: new(e.source.allowedRate)}
}
