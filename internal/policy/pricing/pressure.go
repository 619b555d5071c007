package pricing

import "github.com/airloop/airloop/mac/mmu"

// Back-pressure (Chen 27 to 30) keeps a price at each node for each destination, and moves
// information towards lower prices. As the paper has it, a link goes all out for any
// difference, and rates swing around the optimum by an amount that only a slower step
// lessens. Here a link's rate follows the difference, as its share does in (28), and leans
// towards it in proportion. That comes to rest at the same point, without the swing.

const (
	// stiffness is the difference, as a multiple of the flow's marginal utility, that moves the flow's whole rate.
	stiffness = 2
	// toll is a hop's, likewise. It drains loops, and prefers the shorter of two free routes.
	toll = 0.002
	// drift is the part of a lean that stays, in each interval.
	drift = 0.2
)

// A Scale fits the steps of back-pressure to one flow's rate and utility.
type Scale struct {
	// Conductance is the packets a second that a unit of difference in price moves.
	Conductance float64
	toll        float64
}

// NewScale takes about the rate that the source has settled on.
func NewScale(u mmu.Utility, rate float64) Scale {
	price := u.Slope(rate)
	return Scale{Conductance: (1 + rate) / (stiffness * price * min(1, u.Alpha)), toll: toll * price}
}

// A Stream is the information for one destination on one link (g).
type Stream struct {
	Rate    float64
	settled float64
}

// Push takes the difference in price across the link, less the link's own price.
func (s *Stream) Push(scale Scale, difference, lag float64) {
	lean := scale.Conductance * (difference - scale.toll)
	s.settled = max(0, s.settled+drift/lag*lean)
	s.Rate = max(0, s.settled+lean)
}

// Raise returns a node's next price (Chen 30 and 44), from what came in less what went
// out. lags is the sum of the lags of the links that would answer.
func (s Scale) Raise(price, surplus, lags float64) float64 {
	return min(max(0, price+gain*surplus/(s.Conductance*lags)), maxPrice)
}
