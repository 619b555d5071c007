package emulator

import (
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// These are hostapd's and Linux's: 100 and 1000 time units.
	usualBeaconInterval = 102400 * time.Microsecond
	meshBeaconInterval  = 10 * usualBeaconInterval
	beaconBytes         = 100
	// scanTime is from one look for an access point to the next, and from one check of it to the next.
	scanTime = 250 * time.Millisecond
	// lostAfter is the silence after which a station gives its access point up. Linux waits for 7 beacons, and then asks.
	lostAfter = 1500 * time.Millisecond
	// forgottenAfter is the silence after which Linux drops a neighbour in an ad hoc network.
	forgottenAfter = time.Minute
	// leastDelivery is the share of short frames at the lowest rate that must get through for a station to join.
	leastDelivery = 0.5
	// discardTime passes for each frame that is dropped unsent, so that an endless source cannot stop the clock.
	discardTime = 50 * time.Microsecond
	// interfaceMTU limits the frames of a radio that is an IP interface.
	interfaceMTU = 1500
)

// membership is a radio's part in its network. The frames of joining are not
// put on the air: a station joins if they would get through.
type membership struct {
	network       radio.Network
	scansAll      bool   // it was given no channel, and takes its access point's
	accessPoint   *Radio // of a station that has joined
	notJoined     string
	heardBeaconAt time.Duration
	seenFloods    seenFloods
	upkeep        *loop.Timer // for the next beacon or scan
	discarding    *loop.Timer // for the receipts of frames to stations that have left
}

func (r *Radio) modes() []radio.Mode {
	if !r.inWiFiMedium() {
		return nil
	}
	return []radio.Mode{radio.AdHoc, radio.Mesh, radio.AccessPoint, radio.Station}
}

// maxFrame is 0 for the limit of 802.11.
func (r *Radio) maxFrame() int {
	if r.network.Mode == "" {
		return 0
	}
	return interfaceMTU
}

// whyNoFrameRate is empty for a radio whose broadcasts can each have their own bit rate.
func (r *Radio) whyNoFrameRate() string {
	if r.network.Mode == "" || r.network.Mode.HasAccessPoint() || !r.rateIsSet {
		return ""
	}
	return "its frames go through an ordinary interface, which has one rate for all broadcasts"
}

// interfaceName is empty unless the node has an IP stack of its own, in which the radio has that name.
func (r *Radio) interfaceName() string {
	if r.stack.deliver == nil {
		return ""
	}
	return r.name
}

func (r *Radio) enter(request radio.Request) {
	r.network = request.Network
	switch r.network.Mode {
	case radio.AccessPoint, radio.Mesh, radio.AdHoc:
		r.upkeep.After(time.Duration(r.world.random.Int64N(int64(r.beaconInterval()))))
	case radio.Station:
		r.scansAll = request.Channel == 0
		r.notJoined = "it is still looking for its network"
		r.upkeep.After(scanTime)
	}
}

func (r *Radio) leave() {
	r.upkeep.Stop()
	r.discarding.Stop()
	r.membership = membership{upkeep: r.upkeep, discarding: r.discarding}
}

// maySend holds a station's frames while it has no access point.
func (r *Radio) maySend() bool {
	if r.network.Mode == "" {
		return true
	}
	return r.isOn() && r.notJoined == ""
}

func (r *Radio) keepUp() {
	switch r.network.Mode {
	case radio.Station:
		r.watchAccessPoint()
	case radio.AdHoc:
		r.beaconInTurn()
	default:
		r.upkeep.After(r.beaconInterval())
		r.queueBeacon()
	}
}

func (r *Radio) beaconInterval() time.Duration {
	if r.network.Mode == radio.Mesh {
		return meshBeaconInterval
	}
	return usualBeaconInterval
}

// beaconInTurn sends one unless a neighbour has in this interval. Each node tries at a random time in it.
func (r *Radio) beaconInTurn() {
	intervalBegan := r.world.clock.Now().Truncate(usualBeaconInterval)
	delay := time.Duration(r.world.random.Int64N(int64(usualBeaconInterval)))
	r.upkeep.At(intervalBegan + usualBeaconInterval + delay)
	if r.heardBeaconAt <= intervalBegan {
		r.queueBeacon()
	}
}

func (r *Radio) watchAccessPoint() {
	r.upkeep.After(scanTime)
	if r.accessPoint == nil {
		r.scan()
		return
	}
	if r.world.clock.Now()-r.peerAt(r.accessPoint.address()).heardAt > lostAfter {
		r.accessPoint = nil
		r.notJoined = "it has lost its access point"
	}
}

func (r *Radio) queueBeacon() {
	beacons := r.laneFor(radio.Address{}, beaconFrame)
	if len(beacons.packets) == 0 {
		var body [beaconBytes - mac.Overhead]byte
		r.enqueue(beacons, radio.Frame{Body: body[:], Rate: mac.Rates[0]})
		r.sendNext()
	}
}

// scan joins the strongest access point that will have the station, or notes why there is none.
func (r *Radio) scan() {
	r.notJoined = fmt.Sprintf("it hears no access point of the network %q", r.network.SSID)
	if !r.scansAll {
		r.notJoined += fmt.Sprintf(" on channel %d", r.channel)
	}
	var best *Radio
	strongest := 0.0
	for _, ap := range r.world.radios {
		offers := ap.network.Mode == radio.AccessPoint && ap.network.SSID == r.network.SSID && ap.isOn()
		if !offers || !r.isOn() || r.faults.Deaf || !r.scansAll && ap.channel != r.channel {
			continue
		}
		signal, heard := ap.arrivalAt(r, ap.channel)
		_, answered := r.arrivalAt(ap, ap.channel)
		switch {
		case !heard:
		case !answered || ap.faults.Deaf:
			r.notJoined = "it hears an access point, which does not hear it"
		case ap.network.Passphrase != r.network.Passphrase:
			r.notJoined = "its passphrase is not that of the access point"
		case signal > strongest:
			best = ap
			strongest = signal
		}
	}
	if best != nil {
		r.join(best)
	}
}

// arrivalAt is the mean power of the radio's frames at another, and whether that is enough to join.
func (r *Radio) arrivalAt(to *Radio, on radio.Channel) (milliwatts float64, enough bool) {
	e := r.world.experiment
	link := placedLink{from: r.index, to: to.index, fromAt: r.at, toAt: to.at}
	milliwatts = path(e, link, on, r.radiatedPower())
	passed := surveyedShare(e, r.index, to.index, r.radiatedPower(), frameKind{rate: mac.Rates[0], body: beaconBytes})
	snr := milliwatts / e.Medium.Noise.Milliwatts()
	delivery := phy.At(mac.Rates[0]).Delivery(snr, 8*beaconBytes)
	// Losses that the file or a survey adds are made up for by retries, unless they are total.
	open := passed*listedDelivery(e, r.index, to.index) > 0
	return milliwatts, open && snr >= detectable && delivery >= leastDelivery
}

func (r *Radio) join(ap *Radio) {
	r.accessPoint = ap
	r.notJoined = ""
	r.channel = ap.channel
	r.placeInSpectrum()
	r.world.retuned(r)
	r.meet(ap)
	ap.meet(r)
	r.sendNext()
}

// meet starts a new entry in the radio's table of peers.
func (r *Radio) meet(other *Radio) {
	now := r.world.clock.Now()
	signal, _ := other.arrivalAt(r, r.channel)
	*r.peerAt(other.address()) = peer{radio: other, joinedAt: now, heardAt: now, signal: signal}
}

// sharesNetworkWith reports whether the radio takes another's frames. Radios without a network take each other's.
func (r *Radio) sharesNetworkWith(other *Radio) bool {
	if r.network.Mode.HasAccessPoint() {
		return r.accessPoint == other || other.accessPoint == r
	}
	return r.network.Mode == other.network.Mode && r.network.SSID == other.network.SSID
}

// discard empties a lane without using the air.
func (r *Radio) discard(l *lane) {
	for _, p := range l.packets {
		if l.origin == ownFrame {
			p.finish(radio.Unacknowledged)
			p.failures = -1 // It has had no attempt.
			r.discarded = append(r.discarded, p)
		}
	}
	l.packets = nil
	l.waiting = nil
	if r.discarded != nil {
		r.discarding.After(time.Duration(len(r.discarded)) * discardTime)
	}
}

func (r *Radio) confirmDiscarded() {
	for _, p := range r.discarded {
		p.left = true
	}
	r.discarded = nil
	r.giveReceipts()
}

// Membership implements [radio.Member].
func (r *Radio) Membership() radio.Membership {
	state := radio.Membership{NotJoined: r.notJoined}
	if r.network.Mode == "" {
		return state
	}
	for _, other := range r.world.radios {
		if r.sharesNetworkWith(other) && (r.network.Mode.HasAccessPoint() || r.hasLatelyHeard(other)) {
			state.Peers = append(state.Peers, r.peerAt(other.address()).entry(r))
		}
	}
	return state
}

func (r *Radio) hasLatelyHeard(other *Radio) bool {
	known := r.peers[other.address()]
	return known != nil && known.signal > 0 && r.world.clock.Now()-known.heardAt <= forgottenAfter
}
