package apps

import (
	"os"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

// A child that has left the program's process group may hold a pipe open for ever. These limit the reading after the end.
const (
	quietAfterEnd = time.Second
	mostAfterEnd  = 1 << 20 // bytes, which is the most that a pipe can be made to hold
)

const chunkBytes = 32 << 10

// A stream passes a program's standard output or error to the agent.
type stream struct {
	pipe        *os.File
	programsEnd *os.File // of the pipe
	post        func(func()) bool
	kind        protocol.OutputKind
	tell        func(protocol.Output)
}

func newStream(post func(func()) bool, kind protocol.OutputKind, tell func(protocol.Output)) (*stream, error) {
	pipe, programsEnd, err := os.Pipe()
	return &stream{pipe: pipe, programsEnd: programsEnd, post: post, kind: kind, tell: tell}, err
}

// pass returns when all has been passed on. What the pipe holds at the program's end waits for the agent, however slow that is.
func (s *stream) pass(ended <-chan struct{}) {
	chunks := make(chan []byte)
	done := make(chan struct{})
	defer s.pipe.Close()
	defer close(done)
	go s.read(chunks, done)

	var quiet <-chan time.Time // nil until the end
	for left := mostAfterEnd; left > 0; {
		select {
		case <-ended:
			ended = nil
		case <-quiet:
			return
		case chunk, more := <-chunks:
			if !more {
				return
			}
			s.hand(chunk)
			if ended == nil {
				left -= len(chunk)
			}
		}
		if ended == nil {
			quiet = time.After(quietAfterEnd)
		}
	}
}

func (s *stream) read(chunks chan<- []byte, done <-chan struct{}) {
	defer close(chunks)
	buffer := make([]byte, chunkBytes)
	for {
		length, err := s.pipe.Read(buffer)
		if err != nil {
			return
		}
		select {
		case chunks <- slices.Clone(buffer[:length]):
		case <-done:
			return
		}
	}
}

// hand waits for the agent, so that a program that floods cannot fill the memory.
func (s *stream) hand(chunk []byte) {
	taken := make(chan struct{})
	posted := s.post(func() {
		s.tell(protocol.Output{Kind: s.kind, Data: chunk})
		close(taken)
	})
	if posted {
		<-taken
	}
}
