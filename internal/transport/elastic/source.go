package elastic

import (
	"math"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport/market"
)

// overdemand is the most that a source asks for with scaled steps, as a multiple of its path's
// capacity. Asking for more than it would send brings a price up sooner.
const overdemand = 2

// A source chooses the flow's rate, and holds the application to it.
type source struct {
	*endpoint
	offeredLoad market.OfferedLoad
	limiter     *market.RateLimiter
	arrivals    *loop.Timer // fires when the application has its next payload

	priceEstimate pricing.Estimate
	price         *float64 // of a packet along the path, or nil while that is unknown
	allowedRate   float64  // packets a second
}

func newSource(e *endpoint) *source {
	s := &source{endpoint: e, priceEstimate: newEstimate(e.Pricing)}
	s.limiter = e.NewRateLimiter(market.TimerSlack, s.send)
	s.arrivals = e.NewTimer(s.send)
	return s
}

// chooseRate begins the next round. With no feedback it sends nothing, since that would only be lost.
func (s *source) chooseRate() {
	path, known := s.quote()
	offered := s.offeredLoad.Measure(s.Endpoint)
	if s.Synchronous && known && !path.fresh {
		return
	}
	next := request{round: math.Mod(s.request.round+1, roundModulus)}
	s.price = nil
	s.allowedRate = 0
	if known {
		s.priceEstimate.Hear(path.price)
		s.price = new(s.priceEstimate.Value())

		minRate := min(s.Flow.Least(), offered)
		next.maxRate = min(offered, s.mostToAskFor(path.capacity))
		next.rate = pricing.Rate(s.utility(), *s.price, minRate, next.maxRate) // Low 6
		s.allowedRate = min(next.rate, max(minRate, s.Target*path.capacity))
	}
	s.takeRequest(next)
	s.limiter.SetRate(s.allowedRate)
}

// mostToAskFor keeps to the capacity with a constant step, which shrinks as the highest rate grows.
func (s *source) mostToAskFor(capacity float64) float64 {
	if s.Constant {
		return capacity
	}
	return overdemand * capacity
}

// send queues as many of the waiting payloads as the rate allows.
func (s *source) send() {
	for s.Sources[0].Waiting(s.Elapsed()) > 0 {
		if !s.limiter.Allow() {
			return
		}
		s.nextHop.Push(s.Take(0))
	}
	s.Await(s.arrivals)
}
