package protocol

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/radio"
)

// Join has a node claim its radio for a run. Flows wait for the first [Round].
type Join struct {
	Nodes     []string      `json:"nodes"` // flows and frames refer to these by index
	Seed      uint64        `json:"seed"`
	Duration  time.Duration `json:"duration_ns"`
	Wired     bool          `json:"wired,omitempty"` // this node leaves its radio alone
	Interface string        `json:"interface,omitempty"`
	Network   radio.Network `json:"network,omitzero"`
	Apps      []App         `json:"apps,omitempty"` // this node's
	Set       Change        `json:"set"`
	Flows     []spec.Flow   `json:"flows"`
	Links     []spec.Link   `json:"links,omitempty"`
	Wires     []spec.Wire   `json:"wires,omitempty"`
	// Addresses has one for each node, if any flow has routes.
	Addresses  []Address        `json:"addresses,omitempty"`
	Allocator  *Allocator       `json:"allocator,omitempty"` // if the nodes run it
	Scheduling *Scheduling      `json:"scheduling,omitempty"`
	Pricing    *spec.Pricing    `json:"pricing,omitempty"`
	Congestion *spec.Congestion `json:"congestion,omitempty"`
}

// An Address is how a node's neighbours reach it alone.
type Address struct {
	Radio radio.Address `json:"radio,omitzero"`
	Wire  string        `json:"wire,omitempty"`
}

// CheckFlow says why an agent could not safely run one of the flows.
func (j *Join) CheckFlow(index int) error {
	f, s := &j.Flows[index], j.Scheduling
	if f.Transport == spec.Multirate {
		if s == nil || s.Slot < time.Millisecond || len(s.Flows) != len(j.Flows) || len(j.Addresses) != len(j.Nodes) || f.Rate == 0 && f.UDPIn == "" {
			return errors.New("it comes without a rate, a schedule or addresses")
		}
		if p := s.Flows[index]; len(p.Capacities) != len(f.Tree) || p.V <= 0 || p.Theta <= 0 || p.Buffer < 1 {
			return errors.New("its scheduling is out of range")
		}
	}
	if f.Transport.Priced() && (!j.Pricing.Usable() || len(j.Addresses) != len(j.Nodes)) {
		return errors.New("it comes without pricing or addresses")
	}
	if c := f.Chunking; f.Transport == spec.Chunked && (j.Congestion == nil || j.Congestion.Queue < 1 || len(j.Addresses) != len(j.Nodes) || c == nil || c.Content < 0 || c.Content > index) {
		return errors.New("it comes without a policy, addresses or content")
	}
	return f.Check(len(j.Nodes))
}

// Pack writes the nodes and each flow's receivers as ranges. Every node is sent them,
// so as plain lists they would grow with the square of the testbed.
func (j *Join) Pack() {
	j.Nodes = nodeset.Ranges(j.Nodes)
	for i := range j.Flows {
		var packed []spec.Receiver
		var expected spec.Receiver
		for _, r := range j.Flows[i].Receivers {
			if packed != nil && r == expected {
				packed[len(packed)-1].More++
			} else {
				packed, expected = append(packed, r), r
			}
			expected.Node++
		}
		j.Flows[i].Receivers = packed
	}
}

// maxReceivers bounds what a short message can unpack to, over all its flows.
const maxReceivers = 100 * nodeset.MaxNames

// An Unpacker undoes Pack. Emulated agents share one, and so one copy of lists that none of them changes.
type Unpacker struct {
	sets, nodes []string
	flows       []unpacked
}

type unpacked struct{ from, to []spec.Receiver }

// Unpack refuses a Join that would be too large.
func (u *Unpacker) Unpack(j *Join) error {
	if !slices.Equal(j.Nodes, u.sets) || len(j.Flows) != len(u.flows) {
		nodes, err := nodeset.ExpandAll(j.Nodes)
		if err != nil {
			return fmt.Errorf("the run's nodes: %w", err)
		}
		*u = Unpacker{j.Nodes, nodes, make([]unpacked, len(j.Flows))}
	}
	j.Nodes = u.nodes
	room := maxReceivers
	for i := range j.Flows {
		f, known := &j.Flows[i], &u.flows[i]
		for _, r := range f.Receivers {
			if room -= 1 + r.More; r.More < 0 || r.More >= len(j.Nodes) || room < 0 {
				return fmt.Errorf("flow %s has too many receivers", f.Name)
			}
		}
		if !slices.Equal(f.Receivers, known.from) {
			*known = unpacked{f.Receivers, unpack(f.Receivers)}
		}
		f.Receivers = known.to
	}
	return nil
}

func unpack(packed []spec.Receiver) (receivers []spec.Receiver) {
	for _, r := range packed {
		for more := r.More; more >= 0; more, r.Node = more-1, r.Node+1 {
			r.More = 0
			receivers = append(receivers, r)
		}
	}
	return receivers
}
