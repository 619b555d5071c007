package coded

import (
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

// A stage is the senders from one gate up to the next. A gate is the source, or a relay
// that every packet must pass to get further. Each stage repairs its own losses: on a
// long route, a generation would take seconds to come to rest as a whole.
type stage struct {
	entry int // the gate at which it starts
	exit  int // the next stage's entry, or noExit
	// fed are the nodes that its senders feed, and beyond the senders from its exit on.
	fed, beyond []int
}

const noExit = -1

// stageOf returns the stage of the sender that has a place in a flow's turns.
func stageOf(turns []protocol.SendingTurn, place int) stage {
	first := place
	for first > 0 && !isGate(turns, first) {
		first--
	}
	end := place + 1
	for end < len(turns) && !isGate(turns, end) {
		end++
	}
	s := stage{
		entry:  turns[first].Node,
		exit:   noExit,
		fed:    fedBy(turns[first:end]),
		beyond: senders(turns[end:]),
	}
	if end < len(turns) {
		s.exit = turns[end].Node
	}
	return s
}

// isGate reports whether the senders before a place feed none of the nodes after it.
func isGate(turns []protocol.SendingTurn, place int) bool {
	const hearsAll = 0.99
	if turns[place].Hears < hearsAll {
		return false
	}
	upTo := senders(turns[:place+1])
	after := slices.Concat(senders(turns[place:]), fedBy(turns[place:]))
	for _, node := range fedBy(turns[:place]) {
		if slices.Contains(after, node) && !slices.Contains(upTo, node) {
			return false
		}
	}
	return true
}

func senders(turns []protocol.SendingTurn) (nodes []int) {
	for _, turn := range turns {
		nodes = append(nodes, turn.Node)
	}
	return nodes
}

func fedBy(turns []protocol.SendingTurn) (nodes []int) {
	for _, turn := range turns {
		nodes = append(nodes, turn.Feeds...)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// extraCycles is how many cycles a packet waits on its way. Where senders far apart
// share a time, a later one's turn may come earlier in the cycle.
func extraCycles(turns []protocol.SendingTurn) (cycles int) {
	for i := 1; i < len(turns); i++ {
		if turns[i].Start < turns[i-1].Start {
			cycles++
		}
	}
	return cycles
}
