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

	Traffic   []traffic           `json:"traffic"`
	Links     []link              `json:"links"`
	Objective allocator.Objective `json:"objective,omitempty"`
	Value     *float64            `json:"value_bps,omitempty"`
	Last      bool                `json:"last,omitempty"`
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

	Window       int             `json:"cw,omitempty"`
	Windows      []int           `json:"cws,omitempty"`
	Channel      radio.Channel   `json:"channel,omitempty"`
	Channels     []radio.Channel `json:"channels,omitempty"`
	Cell         string          `json:"cell"`
	OutOfNetwork bool            `json:"out_of_network,omitempty"`
	Radio        radio.Settings  `json:"radio"`
}

type traffic struct {
	Name       string   `json:"name"`
	Kind       string   `json:"kind"`
	From       string   `json:"from,omitempty"`
	To         string   `json:"to,omitempty"`
	Echo       bool     `json:"echo,omitempty"`
	Since      float64  `json:"since_s"`
	Throughput *float64 `json:"throughput_bps,omitempty"`
	Offered    *float64 `json:"offered_bps,omitempty"`
	Delay      *float64 `json:"delay_s,omitempty"`
	Loss       *float64 `json:"loss,omitempty"`
	Backlog    *float64 `json:"backlog,omitempty"`
}

type link struct {
	From     string        `json:"from"`
	To       string        `json:"to"`
	Signal   *radio.Power  `json:"signal_dbm,omitempty"`
	Frames   int64         `json:"frames,omitempty"`
	Delivery *float64      `json:"delivery,omitempty"`
	Retries  *float64      `json:"retries,omitempty"`
	Airtime  *float64      `json:"airtime,omitempty"`
	Rate     radio.BitRate `json:"link_rate_bps,omitempty"`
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

		Traffic:   []traffic{},
		Links:     []link{},
		Objective: o.Objective,
		Last:      o.Last,
	}
	if value, known := o.Value(); known {
		described.Value = &value
	}
	for _, t := range o.Traffic {
		described.Traffic = append(described.Traffic, describeTraffic(t, o.Nodes))
	}
	for _, l := range o.Links {
		described.Links = append(described.Links, describeLink(l, o.Nodes))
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
		Window:        n.Radio.Window,
		Windows:       n.Windows,
		Channel:       n.Radio.Channel,
		Channels:      n.Channels,
		Cell:          nodes[n.Cell].Name,
		OutOfNetwork:  n.OutOfNetwork,
		Radio:         n.Radio,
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

func describeTraffic(t allocator.Traffic, nodes []allocator.Node) traffic {
	described := traffic{
		Name:       t.Name,
		Kind:       "flow",
		Echo:       t.Echo,
		Since:      t.Since.Seconds(),
		Throughput: t.Throughput,
		Offered:    t.Offered,
		Loss:       t.Loss,
		Backlog:    t.Backlog,
	}
	if t.App {
		described.Kind = "app"
	}
	if t.From != allocator.Unknown {
		described.From = nodes[t.From].Name
	}
	if t.To != allocator.Unknown {
		described.To = nodes[t.To].Name
	}
	if t.Delay != nil {
		described.Delay = new(t.Delay.Seconds())
	}
	return described
}

func describeLink(l allocator.RadioLink, nodes []allocator.Node) link {
	return link{
		From:     nodes[l.From].Name,
		To:       nodes[l.To].Name,
		Signal:   l.Signal,
		Frames:   l.Frames,
		Delivery: l.Delivery,
		Retries:  l.Retries,
		Airtime:  l.Airtime,
		Rate:     l.Rate,
	}
}
