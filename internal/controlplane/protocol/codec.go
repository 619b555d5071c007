package protocol

import (
	"encoding/json"
	"fmt"
	"log/slog"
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
func Decode(data []byte, m Message) error { return DecodeWith(json.Unmarshal, data, m) }

// DecodeWith is Decode by another JSON library. A router has no room for a second one.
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
	if b, is := m.(bounded); is && !b.inBounds() {
		return errBounds
	}
	return nil
}

// A Sieve counts the messages and frames that are dropped as malformed or oversized.
type Sieve struct {
	Dropped int64
	Log     *slog.Logger
}

// Drop logs the first, second, fourth and so on, so that a flood does not fill the log.
func (s *Sieve) Drop(what string, cause error) {
	if s.Dropped++; s.Dropped&(s.Dropped-1) == 0 {
		s.Log.Warn("dropped as malformed", "what", what, "cause", fmt.Sprintf("%.200v", cause), "so_far", s.Dropped)
	}
}

// Decode reports whether a message that came on a topic could be read.
func (s *Sieve) Decode(topic string, data []byte, m Message) bool {
	err := Decode(data, m)
	if err != nil {
		s.Drop(topic, err)
	}
	return err == nil
}
