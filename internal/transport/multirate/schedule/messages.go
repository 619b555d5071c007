package schedule

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/mac/mmu"
)

// The topics.
var (
	// BacklogTopic carries each node's [Backlog] to its parents and to the controller.
	BacklogTopic = protocol.Topic{Leaf: "backlog", Way: protocol.NodeToAll}
	// Topic carries the controller's [Schedule] for one node.
	Topic = protocol.Topic{Leaf: "schedule", Way: protocol.ControllerToNode}
)

// Scheduling is how a run's multirate flows are scheduled, with every default worked out.
type Scheduling struct {
	Slot    time.Duration `json:"slot_ns"`
	FIFO    bool          `json:"fifo,omitempty"`
	Central bool          `json:"central,omitempty"` // the controller decides
	// LongBuffers holds a packet for each that the policy counts. Otherwise a queue
	// holds a flow's Buffer at most, for MaxWait at most.
	LongBuffers bool             `json:"long_buffers,omitempty"`
	MaxWait     time.Duration    `json:"max_wait_ns,omitempty"`
	Flows       []FlowScheduling `json:"flows"` // one for each flow of the run
}

// FlowScheduling is zero for a flow of another transport.
type FlowScheduling struct {
	mmu.Params
	Buffer int `json:"buffer"`
	// Capacities are what the file leads one to expect of each hop of the tree, in
	// packets a second.
	Capacities []float64 `json:"capacities_pps"`
}

// A Backlog is a node's state at the start of one of its slots.
type Backlog struct {
	protocol.Versioned
	Run    string       `json:"run"`
	Slot   int          `json:"slot"`
	Queues []QueueState `json:"queues,omitempty"`
	Loads  []FlowLoad   `json:"loads,omitempty"`
}

// A QueueID names a queue at its node.
type QueueID struct {
	Flow int `json:"flow"`
	To   int `json:"to"`
}

// QueueState is what the policy knows of a queue.
type QueueState struct {
	QueueID
	Backlog  float64 `json:"backlog"`
	Capacity float64 `json:"capacity_pps"`
	Loss     float64 `json:"loss,omitempty"`
	Wired    bool    `json:"wired,omitempty"`
	// Receivers are those behind the queue. Agents of release 1 leave that to be looked up in the flow's tree.
	Receivers int `json:"receivers,omitempty"`
}

// A FlowLoad is for the node's parent in a flow's tree: see [mmu.Load].
type FlowLoad struct {
	Flow int     `json:"flow"`
	Load float64 `json:"load"`
	// Stiffness is that of the node's own pressure, if it is a receiver.
	Stiffness float64 `json:"stiffness,omitempty"`
	// Hungry says that the node could use more packets at once.
	Hungry bool `json:"hungry,omitempty"`
}

// A Schedule answers a [Backlog] with the queues to serve in that slot, the best first.
type Schedule struct {
	protocol.Versioned
	Run  string `json:"run"`
	Slot int    `json:"slot"`
	Order
}

// An Order is a decision for one slot.
type Order struct {
	Serve []QueueID `json:"serve"`
	// Spare may use a wire or radio that would otherwise be idle.
	Spare []QueueID `json:"spare,omitempty"`
}

// SectionKey implements [spec.Section].
func (*Scheduling) SectionKey() string { return "scheduling" }
