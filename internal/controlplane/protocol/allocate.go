package protocol

import (
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// An Allocator is the policy that every node runs for itself (Su 2.4.3).
type Allocator struct {
	Method spec.Method `json:"method"`
	Step   float64     `json:"step_db,omitempty"`
}

// Decide closes a round for the nodes' allocators. They stay alike because each
// takes the same reports: those of the nodes that Outline says have counted. A node
// that lacks one asks for it again, and does not answer until it has it.
type Decide struct {
	Round int `json:"round"`
	// Epoch changes when some node may have missed a round. All then start afresh.
	Epoch   int                    `json:"epoch"`
	Outline *allocator.Observation `json:"outline"`
}

// Decided is what a node's allocator did to its own radio, and asks of the next round.
type Decided struct {
	Set      Settings      `json:"set"`
	Probe    bool          `json:"probe,omitempty"`
	Interval time.Duration `json:"interval_ns,omitempty"`
	Notes    []string      `json:"notes,omitempty"`
}

// Again is the Flow of a [Signal] whose body names a node that should repeat its report.
const Again = -1
