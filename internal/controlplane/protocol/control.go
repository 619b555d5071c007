package protocol

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// Presence says whether a node's agent is connected, and what its radios can do.
type Presence struct {
	Versioned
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
	// MissingPrograms are allowed, but not installed.
	MissingPrograms []string `json:"missing_programs,omitempty"`
	// WireAddress is where the node's wires end, if it can have any.
	WireAddress string `json:"wire_address,omitempty"`
	// World is set by emulated nodes. It is a digest of their medium and layout.
	World string `json:"world,omitempty"`
}

// A Command holds one of Join, Set and Stop. It is sent again until it is
// answered, and an agent ignores one whose Seq is below the last of that run.
type Command struct {
	Versioned
	Run  string  `json:"run"`
	Seq  uint64  `json:"seq"`
	Join *Join   `json:"join,omitempty"`
	Set  *Change `json:"set,omitempty"`
	Stop bool    `json:"stop,omitempty"`
}

// An Answer says what came of a [Command].
type Answer struct {
	Versioned
	Run     string `json:"run"`
	Seq     uint64 `json:"seq"`
	Refused string `json:"refused,omitempty"` // why the command as a whole failed
	// Busy says that it was refused because the agent is in another run.
	Busy bool `json:"busy,omitempty"`

	Results      []Result            `json:"results,omitempty"`
	Radio        setting.Values      `json:"radio"` // read back; for Stop, before restoring
	Capabilities *radio.Capabilities `json:"capabilities,omitempty"`
	Membership   *radio.Membership   `json:"membership,omitempty"`
	Decided      *Decided            `json:"decided,omitempty"`
	Final        *Report             `json:"final,omitempty"` // for Stop
}

// BusyWith starts the refusal of an agent that is in another run.
const BusyWith = "busy with run "

func (a *Answer) complete(message encoded) error {
	// The agents of release 1 say it only in words.
	a.Busy = a.Busy || strings.HasPrefix(a.Refused, BusyWith)
	if a.Final == nil {
		return nil
	}
	var parts struct {
		Final json.RawMessage `json:"final"`
	}
	if err := message.unmarshal(message.text, &parts); err != nil {
		return err
	}
	message.text = parts.Final
	return a.Final.complete(message)
}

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
	Versioned
	Round   int           `json:"round"`
	Elapsed time.Duration `json:"elapsed_ns"` // since the start of the run
	Length  time.Duration `json:"length_ns"`
	// Probe asks nodes that have nothing to send to send anyway, so that their
	// links can be measured.
	Probe bool `json:"probe,omitempty"`
	// Brief asks that [RoundCounts] leave out the flows' counts, since no policy will read them.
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
	Versioned
	Flow int             `json:"flow"`
	Body json.RawMessage `json:"body"`
}
