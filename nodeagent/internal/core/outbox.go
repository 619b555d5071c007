package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
)

const (
	// outboxBytes is the most that waits for the controller.
	outboxBytes = 8 << 20
	// batchBytes keeps a message well below [protocol.MaxMessage].
	batchBytes = 256 << 10
	// envelopeBytes allows for the JSON around an output's data.
	envelopeBytes = 256
	// outputRetry is the wait for a receipt before a batch is sent again.
	outputRetry = 300 * time.Millisecond
)

// An outbox holds the apps' output and the captured frames until the controller has confirmed them.
// Outputs are numbered from 0.
type outbox struct {
	run     *run
	outputs []protocol.Output
	first   int // the number of outputs[0]
	bytes   int
	timer   *loop.Timer
}

func newOutbox(r *run) *outbox {
	o := &outbox{run: r}
	o.timer = r.newTimer(o.sendBatch)
	return o
}

func (o *outbox) listenForReceipts() {
	o.run.subscribe(o.run.node.Prefix.Receipt(o.run.agent.config.Name), o.handleReceipt)
}

func sizeOf(output protocol.Output) int { return len(output.Data) + envelopeBytes }

func (o *outbox) isFull() bool { return o.bytes > outboxBytes }

func (o *outbox) isEmpty() bool { return len(o.outputs) == 0 }

func (o *outbox) add(output protocol.Output) {
	if o.isEmpty() {
		o.timer.After(0)
	}
	o.outputs = append(o.outputs, output)
	o.bytes += sizeOf(output)
}

func (o *outbox) sendBatch() {
	if o.isEmpty() {
		return
	}
	count := 0
	for size := 0; count < len(o.outputs) && size < batchBytes; count++ {
		size += sizeOf(o.outputs[count])
	}
	batch := protocol.Outputs{Run: o.run.id, Joined: o.run.joinSeq, First: o.first, Outputs: o.outputs[:count]}
	o.run.agent.publish(protocol.Prefix.Output, &batch)
	o.timer.After(outputRetry)
}

func (o *outbox) handleReceipt(topic string, payload []byte) {
	var receipt protocol.Receipt
	if !o.run.node.Drops.Decode(topic, payload, &receipt) {
		return
	}
	if receipt.Run != o.run.id || receipt.Joined != o.run.joinSeq || receipt.Next <= o.first {
		return
	}
	confirmed := min(receipt.Next-o.first, len(o.outputs))
	for _, output := range o.outputs[:confirmed] {
		o.bytes -= sizeOf(output)
	}
	o.outputs = slices.Delete(o.outputs, 0, confirmed)
	o.first += confirmed
	o.timer.After(0)
}
