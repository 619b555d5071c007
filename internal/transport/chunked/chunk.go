package chunked

import "time"

// leastWeight is what even an empty chunk takes up in a queue or a store, in bytes.
const leastWeight = 64

// A chunk is a piece of a file that goes hop by hop as a whole. Its data is
// shared by all its copies, and never changes.
type chunk struct {
	flow   *flow
	number uint64 // in the flow, through all its files
	server int
	to     []int // receivers, by their index in the flow
	data   []byte
	size   int64  // of its file
	digest []byte // of a real file, in its last chunk
	born   time.Duration
	hops   int
}

// weight is the room that it takes up, in bytes.
func (c *chunk) weight() int { return max(len(c.data), leastWeight) }

func (c *chunk) packets() int { return c.flow.packetsIn(len(c.data)) }

// only returns a copy for some of its receivers.
func (c *chunk) only(to []int) *chunk {
	part := *c
	part.to = to
	return &part
}
