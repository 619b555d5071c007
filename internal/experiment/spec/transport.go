package spec

import (
	"fmt"
	"slices"
)

// A Transport is a way in which flows are carried: its name, and the traits that the rest of
// the system goes by. Each is declared in its own package's descriptor.
type Transport struct {
	Name string
	// Floods says that it has no routes, and goes over the air to whoever hears.
	Floods bool
	// Relayed says that any node may pass on what it overhears of a flood.
	Relayed bool
	// Coded says that its payloads arrive a generation at a time, and that some packets add nothing.
	Coded bool
	// Allocated says that the allocator sets the radios for its flows.
	Allocated bool
	// Priced says that its rates follow link prices.
	Priced bool
	// Signals says that its endpoints may speak to each other by the control plane.
	Signals bool
	// StaggersLayers says that a source's layers offer their payloads one after the other.
	StaggersLayers bool
	// SharesTurns says that its flows, and those of its family, share their queues or prices and so their turns on the air.
	SharesTurns bool
	// OverAccessPoints says that it needs only acknowledged frames, sent whenever 802.11 allows.
	OverAccessPoints bool
	// MapsNetwork says that its nodes need every wire and link, and not just their own.
	MapsNetwork bool
	// CountedByLink says that its frames are recorded for each link, and not for each flow.
	CountedByLink bool
	// Sparse says that a run may have hundreds of its flows, so a node reports only those in which it has a part.
	Sparse bool
	// ChangesRate and ChangesPacketSize say that events may change those of its flows.
	ChangesRate, ChangesPacketSize bool
}

func (t Transport) String() string { return t.Name }

// Options are the keys of a flow that only its transport knows. Each transport has a struct
// for them, whose JSON fields go to the agents beside the flow's own.
type Options interface {
	// Overhead is how many bytes the transport puts in a full frame beside the payload.
	Overhead(*Flow) int
	// Check holds options that came over the network to the limits of a file's.
	Check(*Flow) error
	// SendLimit is the most packets a second that a node may send for the flow, or 0.
	SendLimit() float64
	// TakesTurns reports whether nodes send only when the controller's timetable says so.
	TakesTurns() bool
	// SendsFile reports whether the payloads are a real file, whose size only its source knows.
	SendsFile() bool
	// OutlivesSource reports whether a transfer can go on after its source has restarted.
	OutlivesSource() bool
}

// NoOptions are those of a transport without any. Other transports' embed it for its defaults.
type NoOptions struct{}

// Overhead implements [Options].
func (NoOptions) Overhead(*Flow) int { return 0 }

// Check implements [Options].
func (NoOptions) Check(*Flow) error { return nil }

// SendLimit implements [Options].
func (NoOptions) SendLimit() float64 { return 0 }

// TakesTurns implements [Options].
func (NoOptions) TakesTurns() bool { return false }

// SendsFile implements [Options].
func (NoOptions) SendsFile() bool { return false }

// OutlivesSource implements [Options].
func (NoOptions) OutlivesSource() bool { return false }

// A Section holds for all the flows of one transport, or of a family of them.
type Section interface {
	// SectionKey is its name in the file, or in the message that has nodes join a run.
	SectionKey() string
}

// Find returns the section of a type, or the zero value if there is none.
func Find[T Section](sections []Section) (found T) {
	for _, section := range sections {
		if found, is := section.(T); is {
			return found
		}
	}
	return found
}

// Placement is where a policy's decisions are made.
type Placement string

// The placements.
const (
	AtController Placement = "controller"
	AtNodes      Placement = "nodes"
)

// MaxMeasuredNodes is the largest network whose links are measured. Their number grows with its square.
const MaxMeasuredNodes = 1000

// TooManyToMeasure is the reason given for refusing a network of more than MaxMeasuredNodes.
var TooManyToMeasure = fmt.Sprintf("links are measured among at most %d nodes", MaxMeasuredNodes)

// TakeTurns reports whether any of the flows is sent by the controller's timetable.
func TakeTurns(flows []Flow) bool {
	return slices.ContainsFunc(flows, func(f Flow) bool { return f.Options.TakesTurns() })
}
