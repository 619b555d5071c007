package schedule

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac/mmu"
)

// Transport is the name of the one whose flows are scheduled.
const Transport = "multirate"

// FIFO is plain forwarding, beside the policies of package mmu.
const FIFO mmu.Policy = "fifo"

// Scheduler is the file's section for the multirate flows. A number that is 0 is to be derived.
type Scheduler struct {
	Policy    mmu.Policy
	Placement spec.Placement
	Slot      time.Duration
	V         float64
	DropBatch float64
	Penalty   float64
	// LongBuffers keeps a packet for each that the policy counts, as the paper does.
	LongBuffers bool
	Buffer      int
	MaxWait     time.Duration
}

// SectionKey implements [spec.Section].
func (Scheduler) SectionKey() string { return "scheduler" }

// SchedulerOf is zero for an experiment without multirate flows.
func SchedulerOf(e *spec.Experiment) Scheduler { return spec.Find[Scheduler](e.Sections) }
