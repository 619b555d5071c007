// Package payload is the application at the two ends of a flow. A payload is its
// own number followed by bytes that depend on the number and a key, so a receiver
// can check every byte without having been told what was sent.
package payload

import "encoding/binary"

// A Key tells one flow's payloads from any other's.
type Key uint64

// NewKey derives the key of a flow.
func NewKey(seed uint64, flow int) Key { return Key(mix(mix(seed) + uint64(flow))) }

// mix is that of SplitMix64.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Fill writes the payload with the given number.
func (k Key) Fill(payload []byte, number uint64) {
	binary.LittleEndian.PutUint64(payload, number)
	// Every packet is filled and checked, so only the start is mixed well. That is enough to tell any two apart.
	state, rest := mix(uint64(k)+number), payload[8:]
	step := mix(state) | 1
	for ; len(rest) >= 32; rest = rest[32:] {
		binary.LittleEndian.PutUint64(rest, state)
		binary.LittleEndian.PutUint64(rest[8:], state+step)
		binary.LittleEndian.PutUint64(rest[16:], state+2*step)
		binary.LittleEndian.PutUint64(rest[24:], state+3*step)
		state += 4 * step
	}
	for i := range rest {
		rest[i] = byte((state + uint64(i/8)*step) >> (i % 8 * 8))
	}
}

// numberOf returns the number that a payload claims.
func numberOf(payload []byte) uint64 { return binary.LittleEndian.Uint64(payload) }
