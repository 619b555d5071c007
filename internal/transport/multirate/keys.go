package multirate

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
)

const shortestSlot = time.Millisecond

func readScheduler(_ transport.File, f *document.Field) spec.Section {
	policy := document.OneOf("policy", mmu.MMUW, mmu.MMU, mmu.MMUQ, mmu.MMT, schedule.FIFO)
	packets := quantity.Between(quantity.Number, 1, 10_000_000)
	buffers := document.OneOf("kind of buffers", "short", "long")
	scheduler := schedule.Scheduler{
		Policy:      document.Get(f.Key("policy").Or(string(mmu.MMUW)), policy),
		Placement:   document.Get(f.Key("placement").Or(string(spec.AtController)), transport.ParsePlacement),
		Slot:        document.Get(f.Key("slot"), quantity.Between(quantity.Duration, shortestSlot, 10*time.Second)),
		V:           document.Get(f.Key("v"), packets),
		DropBatch:   document.Get(f.Key("drop_batch"), packets),
		Penalty:     document.Get(f.Key("penalty"), quantity.Between(quantity.Number, 0.01, 1_000_000)),
		LongBuffers: document.Get(f.Key("buffers").Or("short"), buffers) == "long",
		Buffer:      document.Get(f.Key("buffer"), quantity.Between(quantity.Integer, 1, 1_000_000)),
		MaxWait:     document.Get(f.Key("max_wait"), quantity.Between(quantity.Duration, time.Millisecond, time.Hour)),
	}
	for _, key := range []string{"buffer", "max_wait"} {
		if scheduler.LongBuffers && f.Has(key) {
			f.Key(key).Fail("long buffers hold all that the policy counts: leave this out, or use buffers: short")
		}
	}
	f.Close()
	return scheduler
}
