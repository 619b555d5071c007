package turntaking

import (
	"cmp"
	"slices"
)

// A Claim is what one flow asks of the air.
type Claim struct {
	Airtime float64 // seconds for each packet
	Most    float64 // packets a second that it can use
}

// Share returns the max-min fair rates of flows that take turns: all get the same,
// except those that cannot use as much.
func Share(claims []Claim) []float64 {
	order := make([]int, len(claims))
	airtime := 0.0
	for i, c := range claims {
		order[i] = i
		airtime += c.Airtime
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(claims[a].Most, claims[b].Most) })
	rates := make([]float64, len(claims))
	left := 1.0
	for _, i := range order {
		c := claims[i]
		if c.Airtime > 0 {
			rates[i] = min(c.Most, left/airtime)
			left -= rates[i] * c.Airtime
			airtime -= c.Airtime
		}
	}
	return rates
}
