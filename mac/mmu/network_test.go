package mmu

import "math/rand/v2"

const slot = 0.1 // seconds

// A network is the paper's slotted model (1), with backlogs that are exact. The link with
// some index in each session uses the resource with that number.
type network struct {
	sessions []Session
	params   []Params
	links    [][]networkLink // by session
	random   *rand.Rand
}

type networkLink struct {
	Link
	Queue
	receiver  *Receiver // at its far end, or nil
	receivers int       // all that are behind it
	carried   float64   // in the last slot

	totalIn      float64
	totalOut     float64
	totalDropped float64
}

func newNetwork(sessions []Session, given Params) *network {
	const margin = 1.5
	n := &network{
		sessions: sessions,
		params:   Derive(sessions, given, margin),
		random:   rand.New(rand.NewPCG(1, 1)),
	}
	for s, session := range sessions {
		p := n.params[s]
		links := make([]networkLink, len(session.Links))
		for i, link := range session.Links {
			links[i] = networkLink{Link: link, Queue: NewQueue(p)}
			if link.Receiver == nil {
				continue
			}
			links[i].receiver = NewReceiver(p, *link.Receiver, min(link.Capacity*slot, p.Burst))
			for up := i; up >= 0; up = links[up].Parent {
				links[up].receivers++
			}
		}
		n.links = append(n.links, links)
	}
	return n
}

// step plays one slot.
func (n *network) step() {
	for resource := range maxLinks {
		n.serve(resource)
	}
	for session := range n.sessions {
		n.move(session)
	}
}

// serve gives a resource to the best of its queues.
func (n *network) serve(resource int) {
	var candidates []Candidate
	var queues []*networkLink
	for s, links := range n.links {
		if resource >= len(links) {
			continue
		}
		link := &links[resource]
		link.carried = 0
		queues = append(queues, link)
		candidates = append(candidates, Candidate{
			Params:    &n.params[s],
			Receivers: link.receivers,
			Backlog:   link.Backlog,
			Beyond:    loadBeyond(links, resource),
			Capacity:  link.Capacity,
		})
	}
	if order := Rank(candidates); order != nil {
		best := queues[order[0]]
		best.carried = min(best.Backlog, best.Capacity*slot, candidates[order[0]].Params.Burst)
	}
}

func loadBeyond(links []networkLink, parent int) float64 {
	var children []Candidate
	for _, link := range links {
		if link.Parent == parent {
			children = append(children, Candidate{Receivers: link.receivers, Backlog: link.Backlog})
		}
	}
	pressure := 0.0
	if receiver := links[parent].receiver; receiver != nil {
		pressure = receiver.Pressure()
	}
	return Load(pressure, children)
}

// move passes on what a session's links have carried, and adds its source's new packets.
func (n *network) move(session int) {
	p := n.params[session]
	links := n.links[session]
	mostOffered := int(2 * n.sessions[session].Offered * slot)
	offered := min(p.DropBatch, float64(n.random.IntN(mostOffered+1)))
	for i := range links {
		link := &links[i]
		link.Backlog -= link.carried
		link.totalOut += link.carried
		link.totalDropped += link.Drop(p)
		if link.receiver != nil {
			link.receiver.Received(link.carried)
		}
		arrived := offered
		if link.Parent >= 0 {
			arrived = links[link.Parent].carried
		}
		link.Backlog += arrived
		link.totalIn += arrived
	}
}
