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
	// read fills in a chunk, which is at that offset in its file.
	read(data []byte, number uint64, offset int64) error
	// digest is a real file's, or nil while it is being worked out.
	digest() ([]byte, error)
	close()
}

// An outcome is where a receiver puts its chunks.
type outcome interface {
	write(data []byte, number uint64) error
	finish(digest []byte) (content, error)
	// close discards what is unfinished. It may be called again.
	close()
}

var errCorrupt = errors.New("what arrived is not what was sent")

// made is content that follows from a key. A receiver that has checked all of it
// holds it as well as if it had kept it.
type made struct {
	key   payload.Key
	bytes int64
}

func (m made) size() int64             { return m.bytes }
func (m made) digest() ([]byte, error) { return nil, nil }
func (m made) close()                  {}

func (m made) read(data []byte, number uint64, _ int64) error {
	var least [8]byte
	if len(data) >= len(least) {
		m.key.Fill(data, number)
	} else {
		m.key.Fill(least[:], number)
		copy(data, least[:])
	}
	return nil
}

type checker struct {
	made
	expected []byte
}

func (c *checker) write(data []byte, number uint64) error {
	c.expected = slices.Grow(c.expected[:0], len(data))[:len(data)]
	if c.read(c.expected, number, 0); !bytes.Equal(data, c.expected) {
		return errCorrupt
	}
	return nil
}

func (c *checker) finish([]byte) (content, error) { return c.made, nil }
