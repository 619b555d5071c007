package protocol

import (
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

// Presence says whether a node's agent is connected, and what its radios can do.
type Presence struct {
	versioned
	Online bool `json:"online"`
	// Instance differs for each start of an agent.
	Instance  string               `json:"instance,omitempty"`
	Software  string               `json:"software,omitempty"`
	Kernel    string               `json:"kernel,omitempty"`
	Radios    []radio.Capabilities `json:"radios,omitempty"`
	Abilities []Ability            `json:"abilities,omitempty"`
	// Run is the one that it takes part in, if any.
	Run string `json:"run,omitempty"`
	// Programs are those that apps may run.
	Programs []string `json:"programs,omitempty"`
	// WireAddress is where the node's wires end, if it can have any.
	WireAddress string `json:"wire_address,omitempty"`
	// World is set by emulated nodes. It is a digest of their medium and layout.
	World string `json:"world,omitempty"`
}

// A Command holds one of Join, Set and Stop. It is sent again until it is
// answered, and an agent ignores one whose Seq is below the last of that run.
type Command struct {
	versioned
	Run  string  `json:"run"`
	Seq  uint64  `json:"seq"`
	Join *Join   `json:"join,omitempty"`
	Set  *Change `json:"set,omitempty"`
	Stop bool    `json:"stop,omitempty"`
}

// A Change is to the radio, or to the node's part in the experiment.
type Change struct {
	Settings
	Down  *bool           `json:"down,omitempty"`
	Wires []spec.Wire     `json:"wires,omitempty"` // as they are from now on
	Turns map[string]Turn `json:"turns,omitempty"` // by flow or app
	// Moved gives new wire addresses, by node.
	Moved  map[int]string `json:"moved,omitempty"`
	Decide *Decide        `json:"decide,omitempty"`
	// Stage is for an emulator. The agent hands it over unread.
	Stage json.RawMessage `json:"stage,omitempty"`
}

// A Jack is where a node's wires end: a UDP socket, or an emulator's. Frames are
// lent, both ways, and receive is called on the agent's goroutine.
type Jack interface {
	Address() string
	Open(receive func(from string, frame []byte)) error
	Send(to string, frame []byte) error
	Close()
}

// Settings add the agent's part to a radio's.
type Settings struct {
	radio.Settings
	// Backoff is the mean wait before a frame: the window's, and then Pacing.
	Backoff time.Duration `json:"backoff_ns,omitempty"`
	Pacing  time.Duration `json:"pacing_ns,omitempty"` // read back only
}

// An Answer says what came of a [Command].
type Answer struct {
	versioned
	Run     string `json:"run"`
	Seq     uint64 `json:"seq"`
	Refused string `json:"refused,omitempty"` // why the command as a whole failed

	Results      []Result            `json:"results,omitempty"`
	Radio        Settings            `json:"radio"` // read back; for Stop, before restoring
	Capabilities *radio.Capabilities `json:"capabilities,omitempty"`
	Decided      *Decided            `json:"decided,omitempty"`
	Final        *Report             `json:"final,omitempty"` // for Stop
}

// Busy starts the refusal of an agent that is in another run.
const Busy = "busy with run "

// A Result is what came of one setting, in words for people. Programs read
// [Answer.Radio].
type Result struct {
	Setting string `json:"setting"`
	Asked   string `json:"asked"`
	Applied string `json:"applied,omitempty"` // "unknown" if it cannot be read back
	Note    string `json:"note,omitempty"`    // why it differs from what was asked
	Refused string `json:"refused,omitempty"`
}

// A Round has every node count for Length, and then report. The same round is
// sent again as a sign of life; round 0 is only that.
type Round struct {
	versioned
	Round   int           `json:"round"`
	Elapsed time.Duration `json:"elapsed_ns"` // since the start of the run
	Length  time.Duration `json:"length_ns"`
	// Probe asks nodes that have nothing to send to send anyway, so that their
	// links can be measured.
	Probe bool `json:"probe,omitempty"`
	// Brief asks for no counts in the window, since no policy will read them.
	Brief bool `json:"brief,omitempty"`
	// Mark is the time of one extra report, which begins the summary.
	Mark time.Duration `json:"mark_ns,omitempty"`

	// Clock is the controller's own, which times the probes and the turns. It is 0 in a run without any.
	Clock     time.Duration `json:"clock_ns,omitempty"`
	Probes    *Probes       `json:"probes,omitempty"`
	Timetable *Timetable    `json:"timetable,omitempty"`
}

// A Signal is a transport's message to its peers, too important to trust to the air.
type Signal struct {
	versioned
	Flow int             `json:"flow"`
	Body json.RawMessage `json:"body"`
}
