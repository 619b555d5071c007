package api

import "github.com/airloop/airloop/internal/experiment/results"

// Flows lists the flows of the runs that are going on.
type Flows struct {
	Flows []Flow `json:"flows"`
}

// A Flow is one of a run's, with the route that it takes at present.
type Flow struct {
	Name      string   `json:"name"`
	Run       string   `json:"run"`
	Transport string   `json:"transport"`
	Sources   []string `json:"sources,omitempty"`
	Receivers []string `json:"receivers,omitempty"`
	// A flow that floods has no Hops, but Relays: the nodes other than sources that sent it in their last round.
	Floods bool          `json:"floods,omitempty"`
	Hops   []results.Hop `json:"hops,omitempty"`
	Relays []string      `json:"relays,omitempty"`
}
