package emulator

import (
	"time"

	"github.com/airloop/airloop/mac"
)

const (
	// beaconPeriod is that of the agent's access point: 1000 time units.
	beaconPeriod = 1024 * time.Millisecond
	// afterBeacon is how long a card that holds broadcasts sends them for, which is about as long as its queue lasts.
	afterBeacon = 4 * time.Millisecond
)

// hardwareWindow is the contention window that the card really uses.
func (r *Radio) hardwareWindow() int {
	share := r.faults.WindowResponse
	switch {
	case share == nil:
		return r.window
	case *share == 0:
		return mac.DefaultWindow
	}
	return int(*share * float64(r.window))
}

// holdForBeacon reports whether the card keeps its frame until its next beacon.
func (r *Radio) holdForBeacon() bool {
	if !r.faults.HoldsBroadcasts || !r.broadcasting() {
		return false
	}
	now := r.world.clock.Now()
	if r.lastBeacon > 0 && now-r.lastBeacon < afterBeacon {
		return false
	}
	// Each card has its own phase, as those that started at different times do.
	const stagger = 397 * time.Millisecond
	phase := time.Duration(r.index+1) * stagger
	r.beacon.After(beaconPeriod - (now+phase)%beaconPeriod)
	return true
}

func (r *Radio) releaseAfterBeacon() {
	r.lastBeacon = r.world.clock.Now()
	r.world.medium.transmit(r)
}
