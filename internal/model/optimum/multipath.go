package optimum

import (
	"cmp"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/transport/market"
)

// A multipathFlow builds one flow's part of a program. Each receiver has a flow of information of
// its own. Coding lets one packet serve them all, so a link's packets need only be enough for
// each receiver alone.
type multipathFlow struct {
	*pricedProgram
	flow *spec.Flow
	arcs []arc

	links map[codedLinkID]*codedLink
	// startingPackets is above the sum of all that the needs start from.
	startingPackets float64
}

type codedLinkID struct{ from, to int }

// everyListener is the far end of a broadcast, whose packets serve all of its sender's arcs.
const everyListener = -1

type codedLink struct {
	arc
	// needs are, by receiver, the terms that add up to the packets which it needs on the link.
	needs [][]convex.Term
}

func (p *pricedProgram) addMultipath(f *spec.Flow, arcs []arc) []convex.Term {
	// A receiver that is cut off gets nothing, and the flow goes on without it.
	reachable := *f
	isCutOff := func(r spec.Receiver) bool { return !reaches(f, arcs, r.Node) }
	reachable.Receivers = slices.DeleteFunc(slices.Clone(f.Receivers), isCutOff)
	deliveries := make([]convex.Term, len(f.Receivers))
	if len(reachable.Receivers) == 0 {
		return deliveries
	}
	m := &multipathFlow{pricedProgram: p, flow: &reachable, arcs: arcs, links: map[codedLinkID]*codedLink{}}
	addRoutes := m.addTrees
	if market.Roams(f) {
		addRoutes = m.addFreeRoutes
	}
	rate, reachesAll := addRoutes()
	if !reachesAll {
		return deliveries
	}
	m.addPackets()
	for i, receiver := range f.Receivers {
		if !isCutOff(receiver) {
			deliveries[i] = plus(rate)
		}
	}
	return deliveries
}

// reaches reports whether a flow has a way to a node, over arcs that work.
func reaches(f *spec.Flow, arcs []arc, node int) bool {
	if market.Roams(f) {
		return slices.ContainsFunc(shortestWays(arcs, node), func(way int) bool { return arcs[way].from == f.Source })
	}
	return slices.ContainsFunc(f.Trees, func(tree spec.Tree) bool { return arcsAlong(arcs, tree.Path(node)) != nil })
}

// carry has a link bring a receiver's information over one arc. The variable starts at some value.
func (m *multipathFlow) carry(id codedLinkID, a arc, receiver, variable int, start float64) {
	if m.links[id] == nil {
		m.links[id] = &codedLink{arc: a, needs: make([][]convex.Term, len(m.flow.Receivers))}
	}
	link := m.links[id]
	link.needs[receiver] = append(link.needs[receiver], times(1/a.delivery, variable))
	m.startingPackets += 2 * start / a.delivery
}

// addPackets gives each link a variable for the packets that it sends.
func (m *multipathFlow) addPackets() {
	byEnds := func(a, b codedLinkID) int { return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to)) }
	for _, id := range slices.SortedFunc(maps.Keys(m.links), byEnds) {
		link := m.links[id]
		packets := m.Variable(m.startingPackets, nil)
		sending := link.arc
		sending.to = id.to
		m.load(m.flow, sending, packets)
		for _, needs := range link.needs {
			if needs != nil {
				m.AtMost(0, append(needs, minus(packets))...)
			}
		}
	}
}

// addTrees is Chen's P1. Trees that serve one receiver on a link add up there.
func (m *multipathFlow) addTrees() (rate int, reachesAll bool) {
	var lessTreeRates []convex.Term
	for _, tree := range m.flow.Trees {
		isMissed := func(r spec.Receiver) bool { return arcsAlong(m.arcs, tree.Path(r.Node)) == nil }
		if slices.ContainsFunc(m.flow.Receivers, isMissed) {
			continue
		}
		treeRate := m.Variable(m.startingRate, nil)
		lessTreeRates = append(lessTreeRates, minus(treeRate))
		for i, receiver := range m.flow.Receivers {
			for _, a := range arcsAlong(m.arcs, tree.Path(receiver.Node)) {
				m.carry(codedLinkID{from: a.from, to: a.to}, a, i, treeRate, m.startingRate)
			}
		}
	}
	if lessTreeRates == nil {
		return 0, false
	}
	rate = m.addSourceRate(m.startingRate/2, m.flow)
	m.AtMost(0, append(lessTreeRates, plus(rate))...)
	return rate, true
}

// addFreeRoutes is Chen's P2 and PW, in which a flow may use any arc.
func (m *multipathFlow) addFreeRoutes() (rate int, reachesAll bool) {
	ways := make([][]int, len(m.flow.Receivers))
	for i, receiver := range m.flow.Receivers {
		ways[i] = shortestWays(m.arcs, receiver.Node)
	}
	start := m.startingRate / float64(len(m.arcs))
	rate = m.addSourceRate(start, m.flow)
	for i, receiver := range m.flow.Receivers {
		m.conserve(i, rate, ways[i], m.startingFlows(receiver.Node, ways[i], start))
	}
	return rate, true
}

// startingFlows returns, by arc, a flow to a destination that leaves every constraint some room.
// Each useful arc has a little, and all that comes to a node goes on by its shortest way.
func (m *multipathFlow) startingFlows(destination int, ways []int, little float64) []float64 {
	leadsThere := map[int]bool{destination: true}
	for _, way := range ways {
		leadsThere[m.arcs[way].from] = true
	}
	flows := make([]float64, len(m.arcs))
	arriving := map[int]float64{m.flow.Source: little}
	for i, a := range m.arcs {
		isUseful := a.from != destination && a.to != m.flow.Source && leadsThere[a.from] && leadsThere[a.to]
		if isUseful || slices.Contains(ways, i) {
			flows[i] = little
			arriving[a.to] += little
		}
	}
	for _, way := range slices.Backward(ways) {
		a := m.arcs[way]
		flows[way] += arriving[a.from]
		arriving[a.to] += arriving[a.from]
	}
	return flows
}

// conserve adds a receiver's information on each arc that starts with some. At least as much
// must leave a node as comes to it.
func (m *multipathFlow) conserve(receiver, rate int, ways []int, starts []float64) {
	inLessOut := map[int][]convex.Term{m.flow.Source: {plus(rate)}}
	forks := map[int]branches{} // by sender
	for i, a := range m.arcs {
		if starts[i] == 0 {
			continue
		}
		information := m.Variable(starts[i], nil)
		inLessOut[a.from] = append(inLessOut[a.from], minus(information))
		inLessOut[a.to] = append(inLessOut[a.to], plus(information))
		id := codedLinkID{from: a.from, to: a.to}
		if m.isRadio(a.resource) {
			id.to = everyListener
			forks[a.from] = append(forks[a.from], m.needListener(a, information))
		}
		m.carry(id, a, receiver, information, starts[i])
	}
	for _, way := range ways {
		m.AtMost(0, inLessOut[m.arcs[way].from]...)
		m.forks = append(m.forks, forks[m.arcs[way].from])
	}
}

// needListener has information cross an arc only while its listener can hear the broadcast. It returns the need's index.
func (m *multipathFlow) needListener(a arc, information int) int {
	m.needs = append(m.needs, airNeed{
		transmission: m.transmission(m.transmissionOn(m.flow, a.from, everyListener)),
		listeners:    []int{a.to},
		terms:        []convex.Term{times(1/(a.delivery*a.capacity), information)},
	})
	return len(m.needs) - 1
}
