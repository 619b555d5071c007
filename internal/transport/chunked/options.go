package chunked

import (
	"errors"
	"path"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
)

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
	MaxReceivers    = 500
	MaxChunkPackets = 4096
	MaxFiles        = 1_000_000
	MaxHeld         = 64e9
	MaxSize         = 1e15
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

	ChunkPackets   int         `json:"chunk_packets"`
	Reliability    Reliability `json:"reliability"`
	ReceiverWindow int64       `json:"window_bytes"`
	Storage        int64       `json:"storage_bytes"`
	Handover       bool        `json:"handover,omitempty"`
	OnRequest      bool        `json:"on_request,omitempty"` // a proxy sends only when it is asked
	MulticastFrom  int         `json:"multicast_from"`
}

// SavedAs is the path of a real file at its receivers.
func (c *Chunking) SavedAs() string {
	if strings.HasSuffix(c.SaveAs, "/") {
		return c.SaveAs + path.Base(c.File)
	}
	return c.SaveAs
}

// Options are a chunked flow's own keys.
type Options struct {
	spec.NoOptions
	Chunking Chunking `json:"chunking"`
}

// ChunkingOf returns nil for a flow of another transport.
func ChunkingOf(flow *spec.Flow) *Chunking {
	options, isChunked := flow.Options.(*Options)
	if !isChunked {
		return nil
	}
	return &options.Chunking
}

// Overhead implements [spec.Options].
func (*Options) Overhead(*spec.Flow) int { return dataHeaderSize }

// SendsFile implements [spec.Options].
func (o *Options) SendsFile() bool { return o.Chunking.File != "" }

// OutlivesSource implements [spec.Options].
func (o *Options) OutlivesSource() bool { return o.Chunking.Pull || o.Chunking.Handover }

// Check implements [spec.Options].
func (o *Options) Check(flow *spec.Flow) error {
	c := o.Chunking
	content := c.Size >= 0 && c.Files >= 1 && c.Files <= MaxFiles && float64(c.Size)*float64(c.Files) <= MaxSize
	chunks := c.ChunkPackets >= 1 && c.ChunkPackets <= MaxChunkPackets
	storage := min(c.ReceiverWindow, c.Storage) > 0 && max(c.ReceiverWindow, c.Storage) <= MaxHeld
	if !content || !chunks || !storage || len(flow.Receivers) > MaxReceivers {
		return errors.New("its chunks, files or storage are out of range")
	}
	return nil
}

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

// SectionKey implements [spec.Section].
func (*Congestion) SectionKey() string { return "congestion" }

// CongestionOf is nil for a run without chunked flows.
func CongestionOf(sections []spec.Section) *Congestion { return spec.Find[*Congestion](sections) }
