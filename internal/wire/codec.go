package wire

import (
	"encoding/json"
	"fmt"
)

// Version is the format of every message and frame.
const Version = 1

// MaxMessage is the most that the embedded broker carries.
const MaxMessage = 1 << 20

type versioned struct {
	Version int `json:"version"`
}

func (v *versioned) version() *int { return &v.Version }

// A Message is a pointer to one of this package's message types.
type Message interface{ version() *int }

// Encode stamps a message with the version, and returns its JSON.
func Encode(m Message) []byte {
	*m.version() = Version
	data, err := json.Marshal(m)
	if err != nil {
		panic(fmt.Sprintf("wire: encode %T: %v", m, err)) // only a NaN can cause this
	}
	return data
}

// Decode fills a message. Unknown fields are ignored, so that they can be added.
func Decode(data []byte, m Message) error {
	if len(data) > MaxMessage {
		return fmt.Errorf("a message of %d bytes is above the limit of %d", len(data), MaxMessage)
	}
	if err := json.Unmarshal(data, m); err != nil {
		return err
	}
	if *m.version() != Version {
		return fmt.Errorf("a message of version %d, not %d", *m.version(), Version)
	}
	return nil
}
