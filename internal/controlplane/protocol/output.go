package protocol

import "time"

// Captures says that an agent takes the Capture of a [Join].
const Captures Ability = "capture"

// An OutputKind is what an app has done, or what the radio has.
type OutputKind string

// The kinds.
const (
	Launched OutputKind = "launched"
	Stdout   OutputKind = "stdout"
	Stderr   OutputKind = "stderr"
	Exited   OutputKind = "exited" // Data says how, or why it could not start
	// These are of no app. Data is a frame of the node's radio, behind a radiotap header.
	FrameSent  OutputKind = "sent"
	FrameHeard OutputKind = "heard"
	// FramesLost gives in Lost the number of those for which there was no room.
	FramesLost OutputKind = "lost"
)

// An Output is one thing that an app has done, or one captured frame.
type Output struct {
	App     string        `json:"app"`
	Elapsed time.Duration `json:"elapsed_ns"`
	Kind    OutputKind    `json:"kind"`
	Data    []byte        `json:"data,omitempty"`
	Status  *int          `json:"status,omitempty"`  // nil if a signal ended it
	Stopped bool          `json:"stopped,omitempty"` // the run ended it
	Lost    int64         `json:"lost_bytes,omitempty"`
}

// Outputs are a node's in one run, numbered from First. They are sent again until a [Receipt] covers them.
type Outputs struct {
	Versioned
	Run     string   `json:"run"`
	Joined  uint64   `json:"joined"`
	First   int      `json:"first"`
	Outputs []Output `json:"outputs"`
}

// A Receipt gives the number of the next [Output] that the controller wants.
type Receipt struct {
	Versioned
	Run    string `json:"run"`
	Joined uint64 `json:"joined"`
	Next   int    `json:"next"`
}

// An App is a program that a node may be told to start.
type App struct {
	Name    string   `json:"name"`
	Command []string `json:"command"`
}
