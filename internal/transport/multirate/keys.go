package multirate

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
)

const shortestSlot = time.Millisecond

var packetCount = schema.Between(schema.Number, 1, 10_000_000)

// The keys of the scheduler section.
var (
	policyKey = schema.Key[mmu.Policy]{
		Name:    "policy",
		Doc:     "How packets are scheduled and dropped.",
		Type:    schema.OneOf("policy", mmu.MMUW, mmu.MMU, mmu.MMUQ, mmu.MMT, schedule.FIFO),
		Default: string(mmu.MMUW),
	}
	slotKey = schema.Key[time.Duration]{
		Name: "slot",
		Doc:  "The time between decisions. By default it is derived from the network.",
		Type: schema.Between(schema.Duration, shortestSlot, 10*time.Second),
	}
	vKey = schema.Key[float64]{
		Name: "v",
		Doc:  "A larger V comes nearer the optimum, with a longer backlog. By default it is derived.",
		Type: packetCount,
	}
	dropBatchKey = schema.Key[float64]{
		Name: "drop_batch",
		Doc:  "The most packets that a queue drops in one slot. By default it is derived.",
		Type: packetCount,
	}
	penaltyKey = schema.Key[float64]{
		Name: "penalty",
		Doc:  "How much a shortfall from a required rate weighs.",
		Type: schema.Between(schema.Number, 0.01, 1_000_000),
	}
	buffersKey = schema.Key[string]{
		Name:    "buffers",
		Doc:     "Long buffers keep every packet that the policy counts, and short ones only a few.",
		Type:    schema.OneOf("kind of buffers", "short", "long"),
		Default: "short",
	}
	bufferKey = schema.Key[int]{
		Name: "buffer",
		Doc:  "How many packets a short buffer holds.",
		Type: schema.Between(schema.Integer, 1, 1_000_000),
	}
	maxWaitKey = schema.Key[time.Duration]{
		Name: "max_wait",
		Doc:  "The longest that a packet waits in a short buffer.",
		Type: schema.Between(schema.Duration, time.Millisecond, time.Hour),
	}

	schedulerKeys = schema.Group{
		policyKey, transport.PlacementKey, slotKey, vKey, dropBatchKey, penaltyKey, buffersKey, bufferKey, maxWaitKey,
		schema.Never(schema.Says(buffersKey.Name, "long"), schema.Gives(bufferKey.Name, maxWaitKey.Name)),
	}
)

func readScheduler(file transport.File, f *document.Field) spec.Section {
	scheduler := schedule.Scheduler{
		Policy:      policyKey.Get(f),
		Placement:   transport.PlacementKey.Get(f),
		Slot:        slotKey.Get(f),
		V:           vKey.Get(f),
		DropBatch:   dropBatchKey.Get(f),
		Penalty:     penaltyKey.Get(f),
		LongBuffers: buffersKey.Get(f) == "long",
		Buffer:      bufferKey.Get(f),
		MaxWait:     maxWaitKey.Get(f),
	}
	for _, key := range []string{bufferKey.Name, maxWaitKey.Name} {
		if scheduler.LongBuffers && f.Has(key) {
			f.Key(key).Fail("long buffers hold all that the policy counts: leave this out, or use buffers: short")
		}
	}
	f.Close()
	isMultirate := func(t spec.Transport) bool { return t.Name == schedule.Transport }
	transport.SetAccess(file.Experiment(), accessOf(file.Experiment(), scheduler), isMultirate)
	return scheduler
}

// accessOf asks for the scheduler of the air if several radios may contend, and the controller decides.
func accessOf(e *spec.Experiment, scheduler schedule.Scheduler) spec.Access {
	switch {
	case scheduler.Policy == schedule.FIFO:
		return spec.Follows
	case scheduler.Placement == spec.AtNodes:
		return spec.Contends
	case e.Medium.Contended() && e.SeveralMaySend():
		return spec.Asks
	}
	return spec.Follows
}
