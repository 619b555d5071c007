package protocol

import (
	"fmt"
	"log/slog"
	"math/bits"
)

// A DropCounter counts the messages and frames that are dropped as malformed or oversized.
type DropCounter struct {
	Dropped int64
	Log     *slog.Logger
}

// Drop logs the first, second, fourth and so on, so that a flood does not fill the log.
func (c *DropCounter) Drop(what string, cause error) {
	c.Dropped++
	if bits.OnesCount64(uint64(c.Dropped)) == 1 {
		c.Log.Warn("dropped as malformed", "what", what, "cause", fmt.Sprintf("%.200v", cause), "so_far", c.Dropped)
	}
}

// Decode reports whether a message that came on a topic could be read.
func (c *DropCounter) Decode(topic string, data []byte, m Message) bool {
	err := Decode(data, m)
	if err != nil {
		c.Drop(topic, err)
	}
	return err == nil
}
