package spec

import (
	"path"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/mac/mmu"
)

// FIFO is plain forwarding, beside the policies of package mmu.
const FIFO mmu.Policy = "fifo"

// Placement is where a policy's decisions are made.
type Placement string

// The placements.
const (
	AtController Placement = "controller"
	AtNodes      Placement = "nodes"
)

// Scheduler is the policy of the multirate flows. A number that is 0 is to be derived.
type Scheduler struct {
	Policy    mmu.Policy
	Placement Placement
	Slot      time.Duration
	V         float64
	DropBatch float64
	Penalty   float64
	// LongBuffers keeps a packet for each that the policy counts, as the paper does.
	LongBuffers bool
	Buffer      int
	MaxWait     time.Duration
}

// Limits on flows with prices.
const (
	MaxDestinations    = 32 // of a multipath flow
	MaxTrees           = 16
	MinAlpha, MaxAlpha = 0.1, 4.0
)

// Pricing is the policy of the elastic, layered and multipath flows. Agents are sent it as JSON.
type Pricing struct {
	Interval time.Duration `json:"interval_ns"`
	Target   float64       `json:"target_utilization"`
	// These three are of elastic flows: Low's A1, his averaged estimates, and his constant step.
	Synchronous bool `json:"synchronous,omitempty"`
	Averaged    bool `json:"averaged,omitempty"`
	Constant    bool `json:"constant_step,omitempty"`
	// Scheduled says that radios send in the slots that the controller gives them.
	Scheduled bool `json:"scheduled,omitempty"`
}

const MinInterval, MaxInterval, MinTarget = time.Millisecond, time.Minute, 0.01

// Usable holds pricing that came over the network to the limits of a file's.
func (p *Pricing) Usable() bool {
	return p != nil && p.Interval >= MinInterval && p.Interval <= MaxInterval && p.Target >= MinTarget && p.Target <= 1
}

func Curved(u mmu.Utility) bool { return u.Alpha >= MinAlpha && u.Alpha <= MaxAlpha && u.Weight > 0 }

// Forwarding is how a coded flow's nodes decide what to send.
type Forwarding string

const (
	// Planned has only the nodes that are needed send, in turns, by the measured links.
	Planned Forwarding = "needed"
	// Flooded is Su's model, in which every node sends all the time.
	Flooded Forwarding = nodeset.All
)

// MaxMeasuredNodes is the largest network whose links are measured. Their number grows with its square.
const MaxMeasuredNodes = 1000

// MayRelay reports whether a node may send a coded flow's packets.
func (f *Flow) MayRelay(node int) bool {
	return f.Relays == nil || node == f.Source || slices.Contains(f.Relays, node)
}

// Plans reports whether any of the flows is forwarded by a plan.
func Plans(flows []Flow) bool {
	return slices.ContainsFunc(flows, func(f Flow) bool { return f.Forwarding == Planned })
}

// Reliability is how a chunked flow makes good what is lost with a node.
type Reliability string

// The kinds of reliability.
const (
	Unreliable Reliability = "none"
	NACK       Reliability = "nack"
	ACK        Reliability = "ack"
)

// NameMark stands in save_as for the receiver's name on the testbed.
const NameMark = "{name}"

// Limits on a chunked flow. Its receivers, and the packets of a chunk, must be told in one frame.
const (
	MaxChunkReceivers = 500
	MaxChunkPackets   = 4096
	MaxFiles          = 1_000_000
	MaxHeld           = 64e9
	MaxSize           = 1e15
)

// Chunking is a chunked flow's own part.
type Chunking struct {
	// Content is the flow that first named what this one carries, which may be itself.
	Content int `json:"content"`
	// Pull says that each receiver asks the nearest copy, where otherwise the source sends unasked.
	Pull    bool   `json:"pull,omitempty"`
	Size    int64  `json:"size_bytes,omitempty"` // of each file; 0 for a real one, or no end
	Files   int    `json:"files"`
	File    string `json:"file,omitempty"`
	SaveAs  string `json:"save_as,omitempty"`
	Replace bool   `json:"replace,omitempty"`

	ChunkPackets  int         `json:"chunk_packets"`
	Reliability   Reliability `json:"reliability"`
	Window        int64       `json:"window_bytes"`
	Storage       int64       `json:"storage_bytes"`
	Handover      bool        `json:"handover,omitempty"`
	OnRequest     bool        `json:"on_request,omitempty"` // a proxy sends only when it is asked
	MulticastFrom int         `json:"multicast_from"`
}

func (c *Chunking) usable(f *Flow) bool {
	return c != nil && c.Size >= 0 && c.Files >= 1 && c.Files <= MaxFiles && float64(c.Size)*float64(c.Files) <= MaxSize && c.ChunkPackets >= 1 && c.ChunkPackets <= MaxChunkPackets &&
		min(c.Window, c.Storage) > 0 && max(c.Window, c.Storage) <= MaxHeld && len(f.Receivers) <= MaxChunkReceivers
}

// Finite reports whether a flow has an end that its receivers should reach.
func (f *Flow) Finite() bool { return f.Packets > 0 || f.Chunking != nil && f.Chunking.File != "" }

// Control is how the queues of chunked flows are kept.
type Control string

// The kinds of control.
const (
	Notify  Control = "notify"
	PerFlow Control = "per-flow"
	Plain   Control = "fifo"
)

// Congestion is the policy of the chunked flows. Agents are sent it as JSON.
type Congestion struct {
	Control Control `json:"control"`
	Queue   int     `json:"queue_chunks"`
}

func (c *Chunking) SavedAs() string {
	if strings.HasSuffix(c.SaveAs, "/") {
		return c.SaveAs + path.Base(c.File)
	}
	return c.SaveAs
}
