package allocator

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/airloop/airloop/radio"
)

// Unknown stands for a node that is not known, such as the other end of an app.
const Unknown = -1

// Traffic is what one flow brought to one receiver, or what an app at one node measured.
// A figure that is not known is nil.
type Traffic struct {
	Name     string
	App      bool // it is an app, and not a flow
	From, To int
	// Echo says that the figures are a sending app's own. They do not count towards the objective.
	Echo bool
	// Since is the time in the run from which the figures count. An app's are its latest, and
	// may be older than the round.
	Since time.Duration

	Throughput *float64 // in bits a second
	// Offered is the rate of a flow that has one, in bits a second.
	Offered *float64
	Delay   *time.Duration // the mean; for ping, the round trip
	Loss    *float64       // the share of what was sent that did not arrive
	Backlog *float64       // the packets that wait, at all nodes
}

// A RadioLink is what is known of one node's frames to another. A figure that is not known is nil.
type RadioLink struct {
	From, To int
	Signal   *radio.Power
	// Frames counts those that were addressed to the receiver, or else the sender's broadcasts.
	Frames int64
	// Delivery is the share of the attempts that arrived.
	Delivery *float64
	// Retries is the mean number for a frame.
	Retries *float64
	// Airtime is the share of the time for which those frames were on the air.
	Airtime *float64
	// Rate is the bit rate in the sender's station table, as rate control has chosen it. It is 0 if unknown.
	Rate radio.BitRate
}

// An Objective makes one figure out of the receivers' throughputs.
type Objective string

// The objectives.
const (
	Worst        Objective = "worst"        // the least
	Proportional Objective = "proportional" // the geometric mean, which is largest at proportional fairness
	Total        Objective = "total"        // the sum
)

// Value is the round's objective in bits a second. It is not known if no throughput is, or if
// that of a flow's receiver is missing.
func (o *Observation) Value() (value float64, known bool) {
	var throughputs []float64
	for _, t := range o.Traffic {
		if t.Throughput == nil && !t.App && !o.Nodes[t.To].Gone {
			return 0, false
		}
		if t.counts() {
			throughputs = append(throughputs, *t.Throughput)
		}
	}
	if throughputs == nil {
		return 0, false
	}
	return o.Objective.of(throughputs), true
}

// counts reports whether the traffic is part of the objective.
func (t Traffic) counts() bool { return t.Throughput != nil && !t.Echo }

func (objective Objective) of(throughputs []float64) float64 {
	switch objective {
	case Total:
		return floats.Sum(throughputs)
	case Proportional:
		logs := 0.0
		for _, throughput := range throughputs {
			logs += math.Log(throughput)
		}
		return math.Exp(logs / float64(len(throughputs)))
	}
	return slices.Min(throughputs)
}
