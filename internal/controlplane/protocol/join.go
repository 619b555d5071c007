package protocol

import (
	"time"

	"github.com/airloop/airloop/internal/text/jsonobject"
	"github.com/airloop/airloop/radio"
)

// Join has a node claim its radio for a run. Flows wait for the first [Round].
type Join struct {
	// Nodes are written as ranges, such as n[1-400]. Flows and frames refer to them by index.
	Nodes    []string      `json:"nodes"`
	Seed     uint64        `json:"seed"`
	Duration time.Duration `json:"duration_ns"`
	Flows    []Flow        `json:"flows"`
	Links    []Link        `json:"links,omitempty"`
	Wires    []Wire        `json:"wires,omitempty"`
	// Addresses has one for each node, if any flow has routes.
	Addresses []Address  `json:"addresses,omitempty"`
	Allocator *Allocator `json:"allocator,omitempty"` // if the nodes run it
	// TellDelays asks for the Delays of the last [Report].
	TellDelays bool `json:"tell_delays,omitempty"`

	// These are the node's own part.
	Wired     bool          `json:"wired,omitempty"` // it leaves its radio alone
	Interface string        `json:"interface,omitempty"`
	Network   radio.Network `json:"network,omitzero"`
	Capture   bool          `json:"capture,omitempty"` // its radio's frames go among its [Outputs]
	Apps      []App         `json:"apps,omitempty"`
	Set       Change        `json:"set"`

	// Own are the transports' sections, which stand beside the other fields.
	Own jsonobject.Fields `json:"-"`
}

// A Flow is a stream of payloads.
type Flow struct {
	Name       string        `json:"name"`
	Transport  string        `json:"transport"`
	Source     int           `json:"source"`
	Sources    []int         `json:"sources,omitempty"`
	Receivers  []Receiver    `json:"receivers"`
	PacketSize int           `json:"packet_bytes"`
	Start      time.Duration `json:"start_ns"`
	Stop       time.Duration `json:"stop_ns"`
	Paused     bool          `json:"paused,omitempty"`
	Rate       float64       `json:"rate_pps,omitempty"`
	Layers     []float64     `json:"layers_pps,omitempty"`
	Poisson    bool          `json:"poisson,omitempty"`
	Packets    int64         `json:"packets,omitempty"`
	UDPIn      string        `json:"udp_in,omitempty"`
	Tree       []Hop         `json:"tree,omitempty"`
	Trees      [][]Hop       `json:"trees,omitempty"`

	// PacketSizes lists in rising order all that an [Offer] may give it, and its own.
	PacketSizes []int `json:"packet_sizes,omitempty"`
	// Measured says that the controller routes it by measured links, and Timetabled that it keeps to the [Timetable].
	Measured   bool `json:"measured,omitempty"`
	Timetabled bool `json:"timetabled,omitempty"`
	// Own are its transport's options, which stand beside the other fields.
	Own jsonobject.Fields `json:"-"`
}

// A Receiver is a node that a flow delivers to.
type Receiver struct {
	Node    int           `json:"node"`
	Require float64       `json:"require_pps,omitempty"`
	Utility Utility       `json:"utility,omitzero"`
	UDPOut  string        `json:"udp_out,omitempty"`
	Join    time.Duration `json:"join_ns,omitempty"`
	Leave   time.Duration `json:"leave_ns,omitempty"`
	// More is how many of the nodes that follow are receivers just like this one. Every node is
	// sent the list, so a plain one would grow with the square of the testbed.
	More int `json:"more,omitempty"`
}

// A Utility is what a rate is worth to a receiver.
type Utility struct {
	Alpha  float64 `json:"alpha,omitempty"`
	Weight float64 `json:"weight,omitempty"`
}

// A Hop is a link of a flow's tree.
type Hop struct {
	From      int `json:"from"`
	To        int `json:"to"`
	Receivers int `json:"receivers"` // at To and beyond
}

// A Link is a radio hop that the file allows. What it delivers is the emulator's secret.
type Link struct {
	From int           `json:"from"`
	To   int           `json:"to"`
	Rate radio.BitRate `json:"rate_bps,omitempty"` // of unicast; 0 for the radio's
}

// A Wire is a full-duplex link.
type Wire struct {
	Between  [2]int        `json:"between"`
	Capacity Capacity      `json:"capacity"`
	Delay    time.Duration `json:"delay_ns,omitempty"`
	Loss     float64       `json:"loss,omitempty"`
}

// A Capacity is in one of two units.
type Capacity struct {
	Packets float64 `json:"pps,omitempty"`
	Bits    float64 `json:"bps,omitempty"`
}

// An Address is how a node's neighbours reach it alone.
type Address struct {
	Radio radio.Address `json:"radio,omitzero"`
	Wire  string        `json:"wire,omitempty"`
}

// These have the fields of a message and none of its methods, so they are encoded in the usual way.
type (
	plainJoin Join
	plainFlow Flow
)

// MarshalJSON puts the transports' sections beside the other fields.
func (j Join) MarshalJSON() ([]byte, error) { return jsonobject.Join(plainJoin(j), j.Own) }

// UnmarshalJSON keeps the fields that it does not know in Own.
func (j *Join) UnmarshalJSON(object []byte) (err error) {
	j.Own, err = jsonobject.Split(object, (*plainJoin)(j))
	return err
}

// MarshalJSON puts the transport's options beside the other fields.
func (f Flow) MarshalJSON() ([]byte, error) { return jsonobject.Join(plainFlow(f), f.Own) }

// UnmarshalJSON keeps the fields that it does not know in Own.
func (f *Flow) UnmarshalJSON(object []byte) (err error) {
	f.Own, err = jsonobject.Split(object, (*plainFlow)(f))
	return err
}
