package survey

import (
	"iter"
	"slices"
	"sync"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

const (
	// fadingQuantiles is how many equally likely fades stand for a medium's fading.
	fadingQuantiles = 200
	// mostCached bounds the links and points that a replay keeps worked out, to about 20 MB.
	mostCached = 250_000
)

// Conditions are what a table is replayed under.
type Conditions struct {
	// Nodes gives the node for each surveyed name that has one. Several names may be one node.
	Nodes map[string]int
	// Power is that of rows which give none. If it is nil, their links are the same at every power.
	Power *radio.Power
	Noise radio.Power
	// RicianK is nil unless the medium fades.
	RicianK *float64
}

// A Replay gives back each row of a table, and answers for the powers, bit rates and sizes that were not surveyed.
// Delivery climbs from 10% to 90% in about 2 dB, so it is not that which is interpolated, but the SNR at which
// the surveyed frames would have been delivered so. A Replay is safe for concurrent use.
type Replay struct {
	table *Table
	// surveyedAs has each node's entries in the table, and nodeOf the node of each entry, or -1.
	surveyedAs map[int][]int32
	nodeOf     []int
	usualPower float64        // dBm, or NaN
	noise      float64        // dBm
	extents    map[int]extent // by sender

	mu     sync.Mutex
	curves deliveryCurves
	// links are worked out when they are first asked for. cached counts them and their points.
	links  map[[2]int]link
	cached int
}

// NewReplay shares the table, which it does not change.
func NewReplay(t *Table, c Conditions) *Replay {
	r := &Replay{
		table:      t,
		surveyedAs: map[int][]int32{},
		nodeOf:     slices.Repeat([]int{-1}, len(t.nodes)),
		usualPower: orNaN(c.Power),
		noise:      float64(c.Noise),
		curves:     deliveryCurves{solved: map[kindAndDelivery]float64{}},
		links:      map[[2]int]link{},
	}
	if c.RicianK != nil {
		r.curves.fades = channel.FadeQuantiles(*c.RicianK, fadingQuantiles)
	}
	for entry, surveyed := range t.nodes {
		if node, used := c.Nodes[surveyed.name]; used {
			r.nodeOf[entry] = node
			r.surveyedAs[node] = append(r.surveyedAs[node], int32(entry))
		}
	}
	r.findExtents()
	return r
}

// link must be called with the lock held.
func (r *Replay) link(from, to int) link {
	ends := [2]int{from, to}
	l, done := r.links[ends]
	if done {
		return l
	}
	if r.cached > mostCached {
		clear(r.links)
		r.cached = 0
	}
	l = r.workOutLink(from, to)
	r.links[ends] = l
	r.cached++
	for _, s := range l {
		r.cached += len(s.points)
	}
	return l
}

func (r *Replay) workOutLink(from, to int) link {
	means := averager{}
	heard := false
	for _, sender := range r.surveyedAs[from] {
		for _, receiver := range r.surveyedAs[to] {
			for _, one := range r.table.rowsBetween(sender, receiver) {
				means.add(one, r.usualPower)
				heard = heard || one.wasHeard()
			}
		}
	}
	if !heard || from == to {
		return nil
	}
	l := means.link()
	hasDelivery := func(p point) bool { return known(p.delivery) }
	for i := range l {
		l[i].counted = r.table.hasDeliveries && slices.ContainsFunc(l[i].points, hasDelivery)
	}
	calibrator{curves: &r.curves, noise: r.noise}.calibrate(l)
	return l
}

// An extent is how far one sender was surveyed.
type extent struct {
	powers   radio.PowerRange
	hasPower bool
	// fastest is the highest bit rate at which its frames were counted, or 0.
	fastest radio.BitRate
}

func (r *Replay) findExtents() {
	r.extents = map[int]extent{}
	for node := range r.surveyedAs {
		var e extent
		for _, one := range r.rowsFrom(node) {
			if r.table.hasDeliveries && known(float64(one.delivery)) {
				e.fastest = max(e.fastest, one.rate())
			}
			e.addPower(one.powerOr(r.usualPower))
		}
		r.extents[node] = e
	}
}

func (e *extent) addPower(dBm float64) {
	if !known(dBm) {
		return
	}
	power := radio.Power(dBm)
	if !e.hasPower {
		e.powers = radio.PowerRange{Min: power, Max: power}
		e.hasPower = true
	}
	e.powers = radio.PowerRange{Min: min(e.powers.Min, power), Max: max(e.powers.Max, power)}
}

// rowsFrom gives the rows in which a node sends to another of the replay's, each with that other.
func (r *Replay) rowsFrom(node int) iter.Seq2[int, row] {
	return func(yield func(int, row) bool) {
		for _, sender := range r.surveyedAs[node] {
			for _, one := range r.table.nodes[sender].rows {
				if to := r.nodeOf[one.to]; to >= 0 && to != node && !yield(to, one) {
					return
				}
			}
		}
	}
}

// Powers returns the lowest and the highest at which a node was surveyed, if the survey says.
func (r *Replay) Powers(node int) (tried radio.PowerRange, known bool) {
	return r.extents[node].powers, r.extents[node].hasPower
}

// FastestRate is the highest bit rate at which a node's frames were counted, or 0 if the survey does not say.
func (r *Replay) FastestRate(node int) radio.BitRate { return r.extents[node].fastest }
