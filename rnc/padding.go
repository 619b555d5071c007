package rnc

import "encoding/binary"

// leastSkipped is the shortest padding, in bytes, for which it pays to combine the two sides of it apart.
const leastSkipped = 256

// extent is the length of a payload without the zeros at its end, rounded up by less than a word.
// Every combination of zeros is zero, so coding need not touch the padding that all of a generation's payloads have.
func extent(payload []byte) int {
	const wordSize = 8
	length := len(payload)
	for length >= wordSize && binary.LittleEndian.Uint64(payload[length-wordSize:]) == 0 {
		length -= wordSize
	}
	return length
}
