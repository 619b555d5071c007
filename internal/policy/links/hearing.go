package links

import (
	"math"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A View is a table as it stands for the radios' present powers.
type View struct {
	table  *Table
	powers []radio.Power // by node
}

// At returns the view for some powers.
func (t *Table) At(powers []radio.Power) View { return View{table: t, powers: powers} }

// Nodes is the number of nodes in the table.
func (v View) Nodes() int { return v.table.nodes }

// Audible reports whether any of a sender's slowest frames reach a node.
func (v View) Audible(from, to int) bool { return v.table.Audible(from, to, v.powers[from]) }

// Signal is the strength at which a sender is heard, or nil if that is not known.
func (v View) Signal(from, to int) *radio.Power { return v.table.Signal(from, to, v.powers[from]) }

// Delivery is the share of a sender's broadcasts at one of [mac.Rates] that reach a node.
func (v View) Delivery(from, to int, rate radio.BitRate) float64 {
	return v.table.Deliveries(from, v.powers[from], rate)[to]
}

// DeliveryWeaker is [View.Delivery], were the signal weaker by some decibels.
func (v View) DeliveryWeaker(from, to int, rate radio.BitRate, by radio.Power) float64 {
	return v.table.link(from, to).counts.fit(nil).at(margin(v.powers[from]-by, rate))
}

// Success is the chance that one attempt at a unicast frame arrives and is acknowledged.
func (v View) Success(from, to int, rate radio.BitRate) float64 {
	data := v.Delivery(from, to, rate)
	if data == 0 {
		return 0
	}
	// An acknowledgement is far shorter than a probe, and so escapes much of what loses those.
	return data * math.Sqrt(v.Delivery(to, from, mac.AckRate(rate)))
}
