package chunked

import (
	"bytes"
	"errors"
	"slices"

	"github.com/airloop/airloop/internal/transport/payload"
)

// A content is a whole copy of what a flow carries.
type content interface {
	size() int64
	// read fills in a chunk, which is at that offset in its file. It may fail with errNotReady.
	read(data []byte, number uint64, offset int64) error
	// digest is a real file's, or nil while it is being worked out.
	digest() ([]byte, error)
	close()
}

// A destination is where a receiver puts its chunks. Each done is called on the agent's loop, at once
// or later, in the order of the calls, and never after close.
type destination interface {
	// hasRoom reports whether it can take a chunk. If not, the engine is pumped once it may.
	hasRoom() bool
	write(data []byte, number uint64, done func(error))
	// finish comes after the last write is done, and gives the whole content once that is safe.
	finish(digest []byte, done func(content, error))
	// close discards what is unfinished. It may be called again.
	close()
}

var errCorrupt = errors.New("what arrived is not what was sent")

// generated is content that follows from a key. A receiver that has checked all of it
// holds it as well as if it had kept it.
type generated struct {
	key   payload.Key
	bytes int64
}

func (g generated) size() int64             { return g.bytes }
func (g generated) digest() ([]byte, error) { return nil, nil }
func (g generated) close()                  {}

func (g generated) read(data []byte, number uint64, _ int64) error {
	var least [8]byte // a payload starts with its number
	if len(data) >= len(least) {
		g.key.Fill(data, number)
	} else {
		g.key.Fill(least[:], number)
		copy(data, least[:])
	}
	return nil
}

// A checker is the destination of generated content. It compares each chunk with what should have come.
type checker struct {
	generated
	expected []byte
}

func (c *checker) hasRoom() bool { return true }

func (c *checker) write(data []byte, number uint64, done func(error)) {
	c.expected = slices.Grow(c.expected[:0], len(data))[:len(data)]
	c.read(c.expected, number, 0)
	if !bytes.Equal(data, c.expected) {
		done(errCorrupt)
		return
	}
	done(nil)
}

func (c *checker) finish(_ []byte, done func(content, error)) { done(c.generated, nil) }
