package protocol

import (
	"time"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/travel"
)

// Travels says that an emulated node follows the Travel of its [Directions].
const Travels Ability = "travel"

// Directions move an emulated node. They are the Stage of a [Change].
type Directions struct {
	// Point is where the node is put, unless it is to travel.
	channel.Point
	Travel *travel.Plan `json:"travel,omitempty"`
	// Number tells new directions from those that are sent again. Release 1 gave none.
	Number uint64 `json:"number,omitempty"`
}

// StageCounts are what only an emulator knows of a radio. They go into the results, and to no policy.
type StageCounts struct {
	// Collisions is a running total of its attempts that another frame spoilt, by the index of
	// the node that they were for, or [Everyone].
	Collisions map[int]int64 `json:"collisions,omitempty"`
	// NoCollisions says that the medium does not count them.
	NoCollisions bool `json:"no_collisions,omitempty"`
	// Skipped is the time that the emulator has lost since the radio was claimed, because its machine fell behind.
	Skipped time.Duration `json:"skipped_ns,omitempty"`
	// Late is for how long since then it has been behind, by enough for the node's programs to notice.
	Late time.Duration `json:"late_ns,omitempty"`
	// At is the node's position, once it has been moved.
	At *channel.Point `json:"at,omitempty"`
}
