package protocol

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math/bits"
)

// A DropCounter counts the messages and frames that are dropped as malformed or oversized.
type DropCounter struct {
	Dropped int64
	Log     *slog.Logger
	// FastUnmarshal, if set, takes the place of the standard library's, as in [DecodeWith].
	FastUnmarshal func([]byte, any) error
}

// Drop logs the first, second, fourth and so on, so that a flood does not fill the log.
func (c *DropCounter) Drop(what string, cause error) {
	c.Dropped++
	if bits.OnesCount64(uint64(c.Dropped)) == 1 {
		c.Log.Warn("dropped as malformed", "what", what, "cause", fmt.Sprintf("%.200v", cause), "so_far", c.Dropped)
	}
}

// Unmarshal reads JSON with the library that [DropCounter.Decode] uses.
func (c *DropCounter) Unmarshal(data []byte, target any) error {
	if c.FastUnmarshal != nil {
		return c.FastUnmarshal(data, target)
	}
	return json.Unmarshal(data, target)
}

// Decode reports whether a message that came on a topic could be read.
func (c *DropCounter) Decode(topic string, data []byte, m Message) bool {
	err := DecodeWith(c.Unmarshal, data, m)
	if err != nil {
		c.Drop(topic, err)
	}
	return err == nil
}
