// Package pricing is the mathematics of rate control by prices: links post prices,
// and sources answer with rates. "Low 11" is equation 11 of Low and Lapsley, "Kar" stands
// for Kar and Tassiulas, and "Chen" for Chen et al.
//
// A link sells its time, so that flows with packets of any size can share it, as can
// the neighbours of one radio. A packet's cost is the seconds that it takes there.
package pricing

import (
	"github.com/airloop/airloop/mac/mmu"
)

// A Demand is what one flow asks of a link in one interval.
type Demand struct {
	// Load is a share of the link's time.
	Load float64
	// Yield is how much of it the flow gives up for a unit of price, which is its part
	// of the dual's curvature. A flow that is slow to answer counts for that much more.
	Yield float64
}

// A Link holds one price, and of its flows only the sum of their demands.
type Link struct {
	Price float64 // of all its time
	sum   Demand
}

const (
	// gain is the part of a Newton step that is taken.
	gain = 0.5
	// maxPrice is reached only if minimum rates do not fit.
	maxPrice = 1e15
	// A price counts as 0 once it holds back less than negligibleLoad.
	negligibleLoad = 1e-5
)

// Add counts a flow's demand in the present interval.
func (l *Link) Add(d Demand) {
	l.sum.Load += d.Load
	l.sum.Yield += d.Yield
}

// Skip ends an interval without a change of price, and returns its load.
func (l *Link) Skip() (load float64) {
	load = l.sum.Load
	l.sum = Demand{}
	return load
}

// Update ends an interval with the gradient step (Low 11, Kar 7, Chen 8), and returns
// its load. Demand is convex, so a step down can overshoot by any amount: it is
// limited to half of the price.
func (l *Link) Update(supply float64) (load float64) {
	if l.sum.Yield > 0 {
		step := gain * (l.sum.Load - supply) / l.sum.Yield
		next := max(l.Price/2, l.Price+step)
		l.Price = min(next, maxPrice)
	}
	if l.Price*l.sum.Yield < negligibleLoad && l.sum.Load < supply {
		l.Price = 0
	}
	return l.Skip()
}

// A Buyer is a flow, as one link of its route sees it.
type Buyer struct {
	mmu.Utility
	Rate float64 // packets a second
	Cost float64 // seconds a packet, on this link
	Hops int     // the links whose prices it adds up
	Lag  float64 // the intervals that it takes to answer a price
}

// Scaled is the demand for a step that is scaled by the curvature at the present rate.
// Each link of the route corrects its own part of the route's price.
func (l *Link) Scaled(b Buyer) Demand {
	paid := max(l.Price*b.Cost, b.Slope(b.Rate)/float64(b.Hops))
	return Demand{
		Load:  b.Rate * b.Cost,
		Yield: b.Lag * b.Cost * b.Cost * (1 + b.Rate) / (b.Alpha * paid),
	}
}

// Bounded is the demand for a constant step: half of the bound 2/(ᾱ L̄ S̄) of Low's
// Theorem 1, which must hold at the highest rate that the flow may take.
func Bounded(b Buyer, highest float64) Demand {
	flattest := (1 + highest) / (b.Alpha * b.Slope(highest))
	return Demand{
		Load:  b.Rate * b.Cost,
		Yield: gain * b.Lag * b.Cost * b.Cost * flattest * float64(b.Hops),
	}
}

// Rate is a source's answer to the price of a packet (Low 6, Chen 6 and 27).
func Rate(u mmu.Utility, price, least, most float64) float64 {
	wanted := min(u.Demand(price), most)
	return max(least, wanted)
}
