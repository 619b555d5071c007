// Package payload is the application at the two ends of a flow. A payload is its
// own number followed by bytes that depend on the number and a key, so a receiver
// can check every byte without having been told what was sent.
package payload

import "encoding/binary"

// A Key tells one flow's payloads from any other's.
type Key uint64

// NewKey derives the key of a flow.
func NewKey(seed uint64, flow int) Key { return Key(mix(mix(seed) + uint64(flow))) }

// golden and mix are SplitMix64.
const golden = 0x9e3779b97f4a7c15

func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Fill writes the payload with the given number.
func (k Key) Fill(payload []byte, number uint64) {
	binary.LittleEndian.PutUint64(payload, number)
	state, rest := mix(uint64(k)+number), payload[8:]
	for ; len(rest) >= 8; rest = rest[8:] {
		state += golden
		binary.LittleEndian.PutUint64(rest, mix(state))
	}
	for i := range rest {
		rest[i] = byte(mix(state+golden) >> (8 * i))
	}
}

// Number returns the number that a payload claims.
func Number(payload []byte) uint64 { return binary.LittleEndian.Uint64(payload) }
