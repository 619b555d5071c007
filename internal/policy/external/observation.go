package external

import (
	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

const protocolVersion = 1

// An observation is the line that the program reads. It has names where package allocator
// has indices, and seconds where that has durations.
type observation struct {
	Version int             `json:"version"`
	Time    float64         `json:"time_s"`
	Nodes   map[string]node `json:"nodes"`
	Flows   map[string]flow `json:"flows"`
}

type node struct {
	Counted       float64                `json:"counted_s,omitempty"`
	Gone          bool                   `json:"gone,omitempty"`
	Power         *radio.Power           `json:"power_dbm,omitempty"`
	PowerRange    []radio.Power          `json:"power_range_dbm,omitempty"`
	PowerResponse *float64               `json:"power_response,omitempty"`
	Backoff       float64                `json:"backoff_s,omitempty"`
	BackoffRange  []float64              `json:"backoff_range_s,omitempty"`
	Rate          radio.BitRate          `json:"rate_bps,omitempty"`
	Rates         []radio.BitRate        `json:"rates_bps,omitempty"`
	Signal        map[string]radio.Power `json:"signal_dbm"`
}

type flow struct {
	Source    string            `json:"source"`
	Receivers []string          `json:"receivers"`
	Ceiling   float64           `json:"ceiling_pps"`
	Counts    map[string]counts `json:"counts"` // of the nodes that reported
}

type counts struct {
	Sent       int64            `json:"sent"`
	Lacking    float64          `json:"lacking_s"`
	Received   map[string]int64 `json:"received"`
	Innovative map[string]int64 `json:"innovative"`
}

func describe(o *allocator.Observation) observation {
	described := observation{
		Version: protocolVersion,
		Time:    o.Elapsed.Seconds(),
		Nodes:   map[string]node{},
		Flows:   map[string]flow{},
	}
	for _, n := range o.Nodes {
		described.Nodes[n.Name] = describeNode(n, o.Nodes)
	}
	for _, f := range o.Flows {
		described.Flows[f.Name] = describeFlow(f, o.Nodes)
	}
	return described
}

func describeNode(n allocator.Node, nodes []allocator.Node) node {
	described := node{
		Counted:       n.Counted.Seconds(),
		Gone:          n.Gone,
		Power:         n.Power,
		PowerResponse: n.PowerResponse,
		Backoff:       n.Backoff.Seconds(),
		Rate:          n.Rate,
		Rates:         n.Rates,
		Signal:        map[string]radio.Power{},
	}
	if n.PowerRange != nil {
		described.PowerRange = []radio.Power{n.PowerRange.Min, n.PowerRange.Max}
	}
	if n.MaxBackoff > 0 {
		described.BackoffRange = []float64{n.MinBackoff.Seconds(), n.MaxBackoff.Seconds()}
	}
	for _, signal := range n.Signals {
		described.Signal[nodes[signal.From].Name] = signal.Strength
	}
	return described
}

func describeFlow(f allocator.Flow, nodes []allocator.Node) flow {
	described := flow{Source: nodes[f.Source].Name, Ceiling: f.Ceiling, Counts: map[string]counts{}}
	for _, receiver := range f.Receivers {
		described.Receivers = append(described.Receivers, nodes[receiver].Name)
	}
	for i, c := range f.Counts {
		if nodes[i].Counted > 0 {
			described.Counts[nodes[i].Name] = describeCounts(c, nodes)
		}
	}
	return described
}

func describeCounts(c allocator.Counts, nodes []allocator.Node) counts {
	described := counts{
		Sent:       c.Sent,
		Lacking:    c.Lacking.Seconds(),
		Received:   map[string]int64{},
		Innovative: map[string]int64{},
	}
	for _, link := range c.Links {
		sender := nodes[link.From].Name
		described.Received[sender] = link.Received
		described.Innovative[sender] = link.Innovative
	}
	return described
}
