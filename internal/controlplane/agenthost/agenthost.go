// Package agenthost is the contract between the agent's state machine and whatever hosts it: a real
// node, an emulation or a test.
//
// Go lets only package nodeagent import the state machine, and whatever that package exports is
// promised to other modules. So it hands the constructor over here, where they cannot see it.
package agenthost

import (
	"crypto/rand"
	"fmt"
	"log/slog"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// The controller gives a sign of life each second. These are the silences that an agent may put up with.
const (
	DefaultPatience = 5 * time.Second
	minPatience     = 2 * time.Second
)

// CheckPatience refuses one so short that a single lost message would end a run.
func CheckPatience(patience time.Duration) error {
	if patience < minPatience {
		return fmt.Errorf("the controller speaks once a second, so give at least %v", minPatience)
	}
	return nil
}

// New starts an agent on a clock and a bus that the caller drives, and announces it. It is set
// when package nodeagent is linked. Call it through emulation.NewAgent, which ensures that.
var New func(Config, *loop.Clock, bus.Bus) Agent

// An Agent takes part in one run at a time. Its methods are called on its clock's goroutine.
type Agent interface {
	// Config returns its configuration, with the defaults filled in.
	Config() Config
	// Rescan tells the controller if the radios have changed, as when one is plugged in.
	// During a run it does nothing, since listing them takes time.
	Rescan()
	// Close ends any run, and has the radio restored.
	Close()
}

// Config describes an agent.
type Config struct {
	Name string
	// Instance tells two agents with one name apart.
	Instance string
	Prefix   protocol.Prefix
	Hardware Hardware
	// Wires is nil if the node can have none.
	Wires transport.WiredSocket
	UDP   udp.Gateway
	// Folder holds the files that flows may read and save. With "" they may use none.
	Folder string
	// Launcher is nil if the node runs no apps.
	Launcher Launcher
	// Namespace is nil unless the node is emulated, and may have one.
	Namespace Namespace
	// Kernel is the release of a real node's, and World the digest of an emulated node's medium.
	Kernel string
	World  string
	// Unpacker may be shared by emulated agents. With nil the agent makes its own.
	Unpacker *transport.Unpacker
	// Memos may be shared likewise.
	Memos *protocol.Memos
	// PadPayloads has flows send payloads that are mostly zeros. It is for emulated agents, and all must agree.
	PadPayloads bool
	// FastUnmarshal, if set, reads the messages. A real agent has no room for a second JSON library.
	FastUnmarshal func([]byte, any) error
	// Aside runs slow work without holding up the clock, and then its result on the clock's
	// goroutine. With nil both run at once, as they must on a virtual clock.
	Aside func(work func() (then func()))
	// OnHardware is Aside for all that lists, claims, sets, reads and restores the radios. It runs one
	// piece of work at a time, in order.
	OnHardware func(work func() (then func()))
	// Patience is how long a run outlives a silent controller. With 0 it is [DefaultPatience].
	Patience time.Duration
	Log      *slog.Logger
}

// Hardware is a node's radios, real or emulated.
type Hardware interface {
	Radios() []radio.Capabilities
	// Claim takes a radio until it is restored. With no name it takes the first.
	Claim(radio.Request, radio.Listener) (radio.Device, error)
}

// A Stage is hardware that is emulated, and so can be taken off the air, or moved
// by directions that only it understands.
type Stage interface {
	Direct(down bool, directions []byte)
	// Notes are what only the emulator knows of the radio, as the JSON of a [protocol.StageCounts], or nil.
	Notes() []byte
}

// A Namespace gives an emulated node an IP stack of its own, whose interface is the radio.
// While it is open, the node's apps and UDP sockets are in it.
type Namespace interface {
	// Open calls done on the agent's goroutine. If the machine has no namespaces, that is an error only for a node with apps.
	Open(network radio.Network, hasApps bool, done func(error))
	// Close ends all that runs in it.
	Close()
}

// A Launcher runs programs.
type Launcher interface {
	// Programs lists those that may be launched.
	Programs() []string
	// Missing lists those that are allowed, but not installed.
	Missing() []string
	// Launch calls tell on the agent's goroutine with all that the program does, and last with [protocol.Exited].
	Launch(command []string, tell func(protocol.Output)) (stop func(), err error)
}

// NewInstance returns an Instance for an agent on the real clock.
func NewInstance() string { return rand.Text()[:8] }

// Offline is the presence that the broker should publish if an agent vanishes.
func Offline() []byte { return protocol.Encode(&protocol.Presence{}) }
