package emulator

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

// signalLasts is the silence after which a peer's signal is unknown. It outlasts two lost beacons of a mesh.
const signalLasts = 3500 * time.Millisecond

// A peer is what a radio keeps about another: what a driver's station table has.
type peer struct {
	radio   *Radio     // nil if nobody has the address
	control *minstrel  // nil until rate control is used
	scheme  phy.Scheme // of the last frame sent to it

	fixed fixedScheme

	lastSequence uint16 // of the frames with QoS that went to it
	retries      int64
	failures     int64
	frames       int64 // that were acknowledged or given up
	airtime      time.Duration

	// These are kept only within a network.
	joinedAt time.Duration
	heardAt  time.Duration
	signal   float64 // mW, smoothed
}

// A fixedScheme caches the result of [peer.schemeFor], which every attempt at a fixed MCS needs.
type fixedScheme struct {
	reach  reach
	mcs    radio.MCS
	scheme phy.Scheme
}

func (r *Radio) peerAt(address radio.Address) *peer {
	found := r.peers[address]
	if found == nil {
		found = &peer{radio: r.world.radioAt(address)}
		r.peers[address] = found
	}
	return found
}

// radioAt is nil if no radio has the address.
func (w *World) radioAt(address radio.Address) *Radio {
	index := int(address[4])<<8 | int(address[5])
	if index >= len(w.radios) || w.radios[index].address() != address {
		return nil
	}
	return w.radios[index]
}

func (p *peer) sharedWith(own *Radio) reach {
	if p.radio == nil {
		return legacyReach
	}
	return own.reach().sharedWith(p.radio.reach())
}

// schemeFor is the nearest to a fixed MCS that both ends have.
func (p *peer) schemeFor(own *Radio, mcs radio.MCS) phy.Scheme {
	shared := p.sharedWith(own)
	if p.fixed.reach != shared || p.fixed.mcs != mcs {
		p.fixed = fixedScheme{reach: shared, mcs: mcs, scheme: shared.nearest(mcs)}
	}
	return p.fixed.scheme
}

// aggregatesWith needs both ends to agree, as a block acknowledgement does.
func (p *peer) aggregatesWith(own *Radio) bool {
	return p.radio != nil && phy.Aggregates(own.wifiSettings) && phy.Aggregates(p.radio.wifiSettings)
}

// controlFor starts rate control afresh whenever either end has changed what it can do.
func (p *peer) controlFor(own *Radio) *minstrel {
	link := minstrelLink{reach: p.sharedWith(own), aggregates: p.aggregatesWith(own)}
	if p.control == nil || p.control.link != link {
		p.control = newMinstrel(link, own.world.random)
	}
	return p.control
}

func (p *peer) isSampling() bool { return p.control != nil && p.control.sampling }

func (p *peer) hear(now time.Duration, milliwatts float64) {
	const (
		// mac80211 averages the signal with this weight.
		leastWeight = 1.0 / 8
		// The average also fades with time. Otherwise it would lag by a minute where only a mesh's beacons are heard.
		memory = 100 * time.Millisecond
	)
	weight := max(leastWeight, 1-math.Exp(-float64(now-p.heardAt)/float64(memory)))
	if p.signal == 0 || now-p.heardAt > forgottenAfter {
		p.joinedAt = now
		p.signal = milliwatts
	}
	p.heardAt = now
	p.signal += weight * (milliwatts - p.signal)
}

// entry is the peer's line in the station table of a radio.
func (p *peer) entry(own *Radio) radio.Peer {
	entry := radio.Peer{
		Address:   p.radio.address(),
		Connected: own.world.clock.Now() - p.joinedAt,
		Retries:   new(p.retries),
		Failures:  new(p.failures),
		Frames:    new(p.frames),
		Airtime:   p.airtime,
	}
	if p.scheme != (phy.Scheme{}) {
		entry.Rate = p.scheme.BitRate()
	}
	if !own.faults.NoSignal && own.world.clock.Now()-p.heardAt <= signalLasts {
		entry.Signal = new((radio.FromMilliwatts(p.signal) + radio.Power(own.faults.SignalError)).Whole())
	}
	return entry
}
