package pricing

import "github.com/airloop/airloop/mac/mmu"

// Back-pressure (Chen 27 to 30) keeps a price at each node for each destination, and moves
// information towards lower prices. As the paper has it, a link goes all out for any
// difference, and rates swing around the optimum by an amount that only a slower step
// lessens. Here a link's rate is set by a proportional-integral (PI) controller: the integral
// follows the difference, as the link's share does in (28), and the proportional term damps
// it. That comes to rest at the same point, without the swing.

const (
	// stiffness is the difference, as a multiple of the flow's marginal utility, that moves the flow's whole rate.
	stiffness = 2
	// toll is the price of a hop, in the same unit. It drains loops, and prefers the shorter of two free routes.
	toll = 0.002
	// integralGain is the part of the proportional term that is added to the integral in each interval.
	integralGain = 0.2
)

// A Scale fits the steps of back-pressure to one flow's rate and utility.
type Scale struct {
	// Conductance is the packets a second that a unit of difference in price moves.
	Conductance float64
	toll        float64
}

// NewScale returns the scale for a source that has settled near some rate.
func NewScale(u mmu.Utility, rate float64) Scale {
	price := u.Slope(rate)
	return Scale{
		Conductance: (1 + rate) / (stiffness * price * min(1, u.Alpha)),
		toll:        toll * price,
	}
}

// A Stream is the information for one destination on one link (g).
type Stream struct {
	Rate     float64
	integral float64
}

// Push updates the rate from the difference in price across the link, less the link's own price.
func (s *Stream) Push(scale Scale, difference, lag float64) {
	proportional := scale.Conductance * (difference - scale.toll)
	s.integral = max(0, s.integral+integralGain/lag*proportional)
	s.Rate = max(0, s.integral+proportional)
}

// Raise returns a node's next price (Chen 30 and 44), from what came in less what went
// out. lags is the sum of the lags of the links that would answer.
func (s Scale) Raise(price, surplus, lags float64) float64 {
	step := gain * surplus / (s.Conductance * lags)
	next := max(0, price+step)
	return min(next, maxPrice)
}
