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
	// This is unrolled, and works on an array so that no bounds are checked: it is done twice for every packet.
	const blockSize = 8 * wordSize
	for ; len(rest) >= blockSize; rest = rest[blockSize:] {
		block := (*[blockSize]byte)(rest)
		binary.LittleEndian.PutUint64(block[0*wordSize:], word)
		binary.LittleEndian.PutUint64(block[1*wordSize:], word+step)
		binary.LittleEndian.PutUint64(block[2*wordSize:], word+2*step)
		binary.LittleEndian.PutUint64(block[3*wordSize:], word+3*step)
		binary.LittleEndian.PutUint64(block[4*wordSize:], word+4*step)
		binary.LittleEndian.PutUint64(block[5*wordSize:], word+5*step)
		binary.LittleEndian.PutUint64(block[6*wordSize:], word+6*step)
		binary.LittleEndian.PutUint64(block[7*wordSize:], word+7*step)
		word += 8 * step
	}
	for ; len(rest) >= wordSize; rest = rest[wordSize:] {
		binary.LittleEndian.PutUint64(rest, word)
		word += step
	}
	for i := range rest {
		rest[i] = byte(word >> (8 * i))
	}
}

// numberOf returns the number that a payload claims.
func numberOf(payload []byte) uint64 { return binary.LittleEndian.Uint64(payload) }
