package chunked

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

var (
	whereaboutsTopic = protocol.Topic{Leaf: "whereabouts", Way: protocol.NodeToController}
	directoryTopic   = protocol.Topic{Leaf: "directory", Way: protocol.ControllerToAll}
)

// Whereabouts are what a node with chunked flows tells the controller. Nodes go by their index in the run.
type Whereabouts struct {
	protocol.Versioned
	// The neighbours that it hears well, that it hears badly, and that it no longer hears.
	Good []int `json:"good,omitempty"`
	Poor []int `json:"poor,omitempty"`
	Lost []int `json:"lost,omitempty"`
	// Measured is only in a directory. It has the radio hops to the node that the controller found to cost more than good ones.
	Measured []MeasuredHop `json:"measured,omitempty"`
	// Holds are the flows of whose content it has a whole copy.
	Holds []int `json:"holds,omitempty"`
	// Done are those of which it needs no more.
	Done []int `json:"done,omitempty"`
}

// A MeasuredHop costs some multiple of what a good one does.
type MeasuredHop struct {
	From int     `json:"from"`
	Cost float64 `json:"cost"`
}

// A Directory is the whereabouts of all of a run's nodes: the name resolution service of Su 3.
type Directory struct {
	protocol.Versioned
	Number int           `json:"number"` // grows when anything changes
	Nodes  []Whereabouts `json:"nodes"`
}

// Counts are what a node adds to a chunked flow's counts in its reports.
type Counts struct {
	Chunks *ChunkCounts `json:"chunks,omitempty"`
}

// Since implements [protocol.OwnCounts]. Only the hops are wanted for a single round.
func (c Counts) Since(earlier protocol.OwnCounts) protocol.OwnCounts {
	before, _ := earlier.(Counts)
	return Counts{Chunks: &ChunkCounts{Hops: c.hops() - before.hops()}}
}

func (c Counts) hops() int64 {
	if c.Chunks == nil {
		return 0
	}
	return c.Chunks.Hops
}

// ChunkCounts are one node's part in a chunked flow.
type ChunkCounts struct {
	Resent int64 `json:"resent_packets,omitempty"` // on its own hops
	// Chunks: put in its store, lost from it, asked of a proxy, and sent again from end to end.
	Stored    int64 `json:"stored,omitempty"`
	Dropped   int64 `json:"dropped,omitempty"`
	Pushed    int64 `json:"pushed,omitempty"`
	Unicast   int64 `json:"unicast_repairs,omitempty"`
	Multicast int64 `json:"multicast_repairs,omitempty"`

	StoredBytes int64 `json:"stored_bytes,omitempty"` // now
	// At a server: the rate that notifications have left it, and when the network had taken everything.
	Allowed    float64       `json:"allowed_pps,omitempty"`
	HandedOver time.Duration `json:"handed_over_ns,omitempty"`
	// At a receiver: the hops of all its packets, and who served the last.
	Hops   int64  `json:"hops,omitempty"`
	Server string `json:"server,omitempty"`
	// Problem is why a file could not be read or saved.
	Problem string `json:"problem,omitempty"`
}
