package protocol

import (
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// An Allocator is the policy that every node runs for itself (Su 2.4.3).
type Allocator struct {
	Method string  `json:"method"`
	Step   float64 `json:"step_db,omitempty"`
}

// Decide closes a round for the nodes' allocators. They stay alike because each
// takes the same reports: those of the nodes that Outline says have counted. A node
// that lacks one asks for it again, and does not answer until it has it.
type Decide struct {
	Round int `json:"round"`
	// Epoch changes when some node may have missed a round. All then start afresh.
	Epoch   int      `json:"epoch"`
	Outline *Outline `json:"outline"`
}

// An Outline is a round as the allocator is shown it, without anyone's counts. Its fields
// have the names that release 1 gave them, which were those of package allocator.
type Outline struct {
	Elapsed time.Duration `json:"Elapsed"`
	Nodes   []OutlineNode `json:"Nodes"`
	Flows   []OutlineFlow `json:"Flows"`
}

// An OutlineNode is a radio, and how far it may be moved.
type OutlineNode struct {
	Name          string            `json:"Name"`
	Counted       time.Duration     `json:"Counted"`
	Gone          bool              `json:"Gone"`
	Power         *radio.Power      `json:"Power"`
	PowerRange    *radio.PowerRange `json:"PowerRange"`
	Backoff       time.Duration     `json:"Backoff"`
	MinBackoff    time.Duration     `json:"MinBackoff"`
	MaxBackoff    time.Duration     `json:"MaxBackoff"`
	Rate          radio.BitRate     `json:"Rate,omitempty"`
	Rates         []radio.BitRate   `json:"Rates,omitempty"`
	PowerResponse *float64          `json:"PowerResponse,omitempty"`
	// Signals is always null, as release 1 sent it. Each node fills it in from the reports.
	Signals json.RawMessage `json:"Signals"`
}

// An OutlineFlow is one that ran throughout the round.
type OutlineFlow struct {
	Name      string  `json:"Name"`
	Source    int     `json:"Source"`
	Receivers []int   `json:"Receivers"`
	Ceiling   float64 `json:"Ceiling"`
	// Counts is always null, as release 1 sent it. Each node fills it in from the reports.
	Counts json.RawMessage `json:"Counts"`
}

// Decided is what a node's allocator did to its own radio, and asks of the next round.
type Decided struct {
	Set      setting.Values `json:"set"`
	Probe    bool           `json:"probe,omitempty"`
	Interval time.Duration  `json:"interval_ns,omitempty"`
	Notes    []string       `json:"notes,omitempty"`
}

// RepeatReport is the Flow of a [Signal] whose body names a node that should repeat its report.
const RepeatReport = -1
