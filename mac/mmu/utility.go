package mmu

import "math"

// A Utility is α-fair in the rate r, in packets a second: its slope is
// Weight × (1+r)^-Alpha. So an Alpha of 0 is linear, and 1 is Weight × ln(1+r).
type Utility struct {
	Alpha  float64 `json:"alpha,omitempty"`
	Weight float64 `json:"weight,omitempty"`
}

// Slope is the marginal utility.
func (u Utility) Slope(rate float64) float64 { return u.Weight * math.Pow(1+rate, -u.Alpha) }

// Value is the utility, which is 0 at a rate of 0.
func (u Utility) Value(rate float64) float64 {
	if u.Alpha == 1 {
		return u.Weight * math.Log1p(rate)
	}
	return u.Weight * (math.Pow(1+rate, 1-u.Alpha) - 1) / (1 - u.Alpha)
}

// Demand is the rate at which the slope falls to a price.
func (u Utility) Demand(price float64) float64 {
	switch {
	case price >= u.Weight:
		return 0
	case price <= 0 || u.Alpha == 0:
		return math.Inf(1)
	}
	return math.Pow(u.Weight/price, 1/u.Alpha) - 1
}
