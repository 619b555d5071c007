// Package payload is the application at the two ends of a flow. A payload is its
// own number followed by bytes that depend on the number and a key, so a receiver
// can check every byte without having been told what was sent.
package payload

import "encoding/binary"

// A Key tells one flow's payloads from any other's.
type Key struct {
	seed   uint64
	padded bool
}

// NewKey derives the key of a flow.
func NewKey(seed uint64, flow int) Key { return Key{seed: mix(mix(seed) + uint64(flow))} }

// unpaddedSize is the bytes of a padded payload that are not zeros. Coding is no quicker for fewer.
const unpaddedSize = 64

// Padded returns a key whose payloads are zeros after their first few words, which makes them quick to code.
// Both ends of a flow must agree on it.
func (k Key) Padded() Key {
	k.padded = true
	return k
}

// mix is the output function of the generator SplitMix64.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// wordSize is the bytes of a uint64.
const wordSize = 8

// Fill writes the payload with the given number.
//
// After the number come the little-endian words of an arithmetic sequence. Only its start and its step
// are well mixed, which is enough to tell any two apart, and quick enough to do for every packet.
func (k Key) Fill(payload []byte, number uint64) {
	if k.padded && len(payload) > unpaddedSize {
		clear(payload[unpaddedSize:])
		payload = payload[:unpaddedSize]
	}
	binary.LittleEndian.PutUint64(payload, number)
	rest := payload[wordSize:]
	word := mix(k.seed + number)
	step := mix(word) | 1
	for len(rest) >= 4*wordSize { // unrolled for speed
		binary.LittleEndian.PutUint64(rest, word)
		binary.LittleEndian.PutUint64(rest[wordSize:], word+step)
		binary.LittleEndian.PutUint64(rest[2*wordSize:], word+2*step)
		binary.LittleEndian.PutUint64(rest[3*wordSize:], word+3*step)
		word += 4 * step
		rest = rest[4*wordSize:]
	}
	for len(rest) > 0 {
		var last [wordSize]byte
		binary.LittleEndian.PutUint64(last[:], word)
		word += step
		written := copy(rest, last[:])
		rest = rest[written:]
	}
}

// numberOf returns the number that a payload claims.
func numberOf(payload []byte) uint64 { return binary.LittleEndian.Uint64(payload) }
