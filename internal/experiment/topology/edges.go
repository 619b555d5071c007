package topology

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/text/quantity"
)

// An Aspect is what a [Remark] is about.
type Aspect int

// The aspects.
const (
	Structure Aspect = iota
	Capacity
	Delay
	Loss
)

// A Remark names something in the file that the network leaves out or changes.
type Remark struct {
	About Aspect
	Text  string
}

// What may be remarked of an edge.
var (
	loopEdge         = Remark{About: Structure, Text: "an edge from a node to itself is not used"}
	bareCapacity     = Remark{About: Capacity, Text: `a capacity without a unit, as in "10Mbps", is not used`}
	unequalCapacity  = Remark{About: Capacity, Text: "a wire has one capacity, the higher of its two directions"}
	parallelCapacity = Remark{About: Capacity, Text: "an edge without a capacity adds nothing to one that is parallel to it"}
	bareDelay        = Remark{About: Delay, Text: `a delay without a unit, as in "50ms", is not used`}
	unequalDelay     = Remark{About: Delay, Text: "of edges between the same nodes, only the first delay is used"}
	bareLoss         = Remark{About: Loss, Text: "a loss without % is read as a share, so that 0.1 is 10%"}
	unclearLoss      = Remark{About: Loss, Text: `a loss that is neither a percentage, as in "5%", nor a share below 1 is not used`}
	unequalLoss      = Remark{About: Loss, Text: "of edges between the same nodes, only the first loss is used"}

	edgeRemarks = []Remark{
		loopEdge, bareCapacity, unequalCapacity, parallelCapacity, bareDelay, unequalDelay, bareLoss, unclearLoss, unequalLoss,
	}
)

// A wiring makes the wires of a graph's edges.
type wiring struct {
	*graph
	names       []string
	wires       []Wire
	wireBetween map[[2]int]int
	// remarked has the ends of the edges that each remark is true of.
	remarked map[Remark][][2]int
	// lossesAreShares is false if any bare loss is too large for one, since the others are then percentages too.
	lossesAreShares bool
}

func newWiring(g *graph, names []string) *wiring {
	w := &wiring{
		graph:           g,
		names:           names,
		wireBetween:     map[[2]int]int{},
		remarked:        map[Remark][][2]int{},
		lossesAreShares: true,
	}
	for _, edge := range g.edges {
		if edge.loss == "" {
			continue
		}
		if bare, err := quantity.Number(edge.loss); err == nil && bare >= 1 {
			w.lossesAreShares = false
		}
	}
	return w
}

func (w *wiring) add(edge *element, a, b int) error {
	remark := func(r Remark) { w.remarked[r] = append(w.remarked[r], [2]int{a, b}) }
	bits, err := edge.bitsPerSecond()
	if err != nil {
		return fmt.Errorf("the edge from %s to %s: %w", w.names[a], w.names[b], err)
	}
	if a == b {
		remark(loopEdge)
		return nil
	}
	if bits == 0 && edge.capacity != "" {
		remark(bareCapacity)
	}
	wire := Wire{
		Between: [2]string{w.names[a], w.names[b]},
		Bits:    bits,
		Delay:   edge.delayBetween(w.nodes[a], w.nodes[b], remark),
		Loss:    w.lossOf(edge, remark),
	}
	ends := [2]int{min(a, b), max(a, b)}
	if index, isParallel := w.wireBetween[ends]; isParallel {
		w.merge(&w.wires[index], wire, remark)
		return nil
	}
	w.wireBetween[ends] = len(w.wires)
	w.wires = append(w.wires, wire)
	return nil
}

// merge adds an edge to the wire that joins its nodes already.
func (w *wiring) merge(into *Wire, edge Wire, remark func(Remark)) {
	if edge.Delay != into.Delay {
		remark(unequalDelay)
	}
	if edge.Loss != into.Loss {
		remark(unequalLoss)
	}
	if w.directed {
		// The two edges are taken for the two directions of one wire.
		if edge.Bits != into.Bits {
			remark(unequalCapacity)
		}
		into.Bits = max(into.Bits, edge.Bits)
		return
	}
	if (edge.Bits == 0) != (into.Bits == 0) {
		remark(parallelCapacity)
	}
	into.Bits += edge.Bits
}

func (w *wiring) remarks() (remarks []Remark) {
	const mostListed = 3
	for _, r := range edgeRemarks {
		edges := w.remarked[r]
		var listed []string
		for _, ends := range edges[:min(len(edges), mostListed)] {
			listed = append(listed, w.names[ends[0]]+" to "+w.names[ends[1]])
		}
		r.Text += ": " + strings.Join(listed, ", ")
		if len(edges) > mostListed {
			r.Text += fmt.Sprintf(" and %d more", len(edges)-mostListed)
		}
		if edges != nil {
			remarks = append(remarks, r)
		}
	}
	return remarks
}

var looksLikeBitRate = regexp.MustCompile(`(?i)\d *[kmg]?(bps|b/s)$`)

// bitsPerSecond is an edge's capacity, or 0. It trusts no bare number but the Zoo's, whose unit is known.
func (e *element) bitsPerSecond() (float64, error) {
	rate, err := quantity.PacketsOrBits(e.capacity)
	if err == nil {
		return rate.Bits, nil
	}
	if e.rawSpeed == "" && looksLikeBitRate.MatchString(e.capacity) {
		return 0, err
	}
	bits, err := quantity.Number(e.rawSpeed)
	if err != nil {
		return 0, nil
	}
	return max(0, bits), nil
}

// delayBetween is an edge's own delay, or else that of a fibre between its ends.
func (e *element) delayBetween(a, b *element, remark func(Remark)) time.Duration {
	if e.delay == "" {
		return fibreDelay(a, b)
	}
	if number, err := quantity.Number(e.delay); err == nil && number == 0 {
		return 0
	}
	delay, err := quantity.Duration(e.delay)
	if err != nil {
		remark(bareDelay)
		return fibreDelay(a, b)
	}
	return delay
}

func (w *wiring) lossOf(e *element, remark func(Remark)) float64 {
	loss, err := quantity.Probability(cmp.Or(e.loss, "0"))
	switch {
	case err == nil && (loss == 0 || strings.HasSuffix(e.loss, "%")):
		return loss
	case err == nil && w.lossesAreShares:
		remark(bareLoss)
		return loss
	}
	remark(unclearLoss)
	return 0
}
