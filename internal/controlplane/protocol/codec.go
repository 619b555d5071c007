package protocol

import (
	"encoding/json"
	"fmt"
)

// Version is the format of every message and frame.
const Version = 1

// MaxMessage is the most that the embedded broker carries.
const MaxMessage = 1 << 20

// Versioned is embedded in every message, a transport's own too.
type Versioned struct {
	Version int `json:"version"`
}

func (v *Versioned) version() *int { return &v.Version }

// A Message is a pointer to a struct that embeds [Versioned].
type Message interface{ version() *int }

// Encode stamps a message with the version, and returns its JSON.
func Encode(m Message) []byte {
	*m.version() = Version
	data, err := json.Marshal(m)
	if err != nil {
		panic(fmt.Sprintf("protocol: encode %T: %v", m, err)) // only a NaN can cause this
	}
	return data
}

// Decode fills a message. Unknown fields are ignored, so that they can be added.
func Decode(data []byte, m Message) error { return DecodeWith(json.Unmarshal, data, m) }

// DecodeWith is Decode by another JSON library. The controller passes a faster one, for which
// the agent has no room on a small router.
func DecodeWith(unmarshal func([]byte, any) error, data []byte, m Message) error {
	if len(data) > MaxMessage {
		return fmt.Errorf("a message of %d bytes is above the limit of %d", len(data), MaxMessage)
	}
	if err := unmarshal(data, m); err != nil {
		return err
	}
	if *m.version() != Version {
		return fmt.Errorf("a message of version %d, not %d", *m.version(), Version)
	}
	if c, is := m.(completer); is {
		if err := c.complete(encoded{text: data, unmarshal: unmarshal}); err != nil {
			return err
		}
	}
	if b, is := m.(bounded); is && !b.inBounds() {
		return errBounds
	}
	return nil
}

// encoded is a message as it came, and the library that read it.
type encoded struct {
	text      []byte
	unmarshal func([]byte, any) error
}

// A completer is a message that has more to do once its fields are read.
type completer interface{ complete(encoded) error }
