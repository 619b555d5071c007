package mmu

import "github.com/gammazero/deque"

// A Buffer holds a queue's packets by layer, the base being 0. It serves the
// lowest layer first and drops the highest first, each oldest first (IV-F). The
// zero value is empty.
type Buffer[Packet any] struct {
	layers []deque.Deque[Packet]
	count  int
}

// Len is the number of packets.
func (b *Buffer[Packet]) Len() int { return b.count }

// Push adds a packet.
func (b *Buffer[Packet]) Push(packet Packet, layer int) {
	for len(b.layers) <= layer {
		b.layers = append(b.layers, deque.Deque[Packet]{})
	}
	b.layers[layer].PushBack(packet)
	b.count++
}

// Pop removes the next packet to send. The buffer must not be empty.
func (b *Buffer[Packet]) Pop() Packet { return b.take(b.lowest()) }

// Peek is Pop without the removal.
func (b *Buffer[Packet]) Peek() Packet { return b.layers[b.lowest()].Front() }

func (b *Buffer[Packet]) lowest() (layer int) {
	for b.layers[layer].Len() == 0 {
		layer++
	}
	return layer
}

// Drop removes the packet that matters least, unless it is below the given layer.
func (b *Buffer[Packet]) Drop(lowest int) (packet Packet, dropped bool) {
	return b.DropIf(lowest, func(Packet) bool { return true })
}

// DropIf is Drop among the layers whose oldest packet meets a condition.
func (b *Buffer[Packet]) DropIf(lowest int, condition func(Packet) bool) (packet Packet, dropped bool) {
	for layer := len(b.layers) - 1; layer >= lowest; layer-- {
		if b.layers[layer].Len() > 0 && condition(b.layers[layer].Front()) {
			return b.take(layer), true
		}
	}
	return packet, false
}

func (b *Buffer[Packet]) take(layer int) Packet {
	b.count--
	return b.layers[layer].PopFront()
}
