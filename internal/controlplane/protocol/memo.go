package protocol

import "bytes"

// Memos are shared by the agents of one emulator, which run on one goroutine. A message that goes
// to them all is then decoded once.
type Memos struct {
	Round  Memo[Round, *Round]
	Signal Memo[Signal, *Signal]
}

// A Memo keeps the last message of one type that was decoded.
type Memo[T any, P interface {
	*T
	Message
}] struct {
	payload []byte
	message P
}

// Decode returns nil for a malformed message, which it counts. Nobody may change the result.
func (m *Memo[T, P]) Decode(drops *DropCounter, topic string, payload []byte) P {
	if m.message != nil && bytes.Equal(payload, m.payload) {
		return m.message
	}
	message := P(new(T))
	if !drops.Decode(topic, payload, message) {
		return nil
	}
	m.payload = payload
	m.message = message
	return message
}
