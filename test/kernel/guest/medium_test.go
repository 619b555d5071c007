//go:build guest

package guest

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// From the kernel's mac80211_hwsim.h.
const (
	cmdRegister = 1
	cmdFrame    = 2
	cmdStatus   = 3
	cmdNewRadio = 4
	cmdDelRadio = 5

	attrReceiver    = 1
	attrTransmitter = 2
	attrFrame       = 3
	attrFlags       = 4
	attrRate        = 5
	attrSignal      = 6
	attrAttempts    = 7
	attrCookie      = 8
	attrCountryHint = 11
	attrRadioName   = 17
	attrNoInterface = 18
	attrFrequency   = 19
	attrMultiLink   = 25

	flagNoAck        = 2
	flagAcknowledged = 4
)

// The kernel names a bit rate by its place in the band's list. At 2.4 GHz, the four of 802.11b come first.
const (
	index6Mbps  = 4
	index18Mbps = 7
)

const (
	// phyByte is the byte of a radio's address in which hwsim puts its number.
	phyByte = 4
	// destinationOffset is where the receiver's address begins in an 802.11 frame.
	destinationOffset = 4
	// typeBeacon is the first byte of a beacon.
	typeBeacon = 0x80
)

const (
	radios = 6
	// sensitivity is the signal at which half of the frames arrive.
	sensitivity = -80
	// fullPower is hwsim's own, in dBm.
	fullPower = 20
)

// pathLosses are in dB and hold both ways. The key is two radios, the lower first. Without an entry there is no link.
type pathLosses map[[2]int]float64

// A medium is hwsim's air. A frame's fate depends on the power that nl80211 gives
// for its sender, so no run can gain by a power that did not reach the kernel.
type medium struct {
	hwsim, nl80211 family
	loss           pathLosses
	random         *rand.Rand
	powers         map[int]float64
	powersAt       time.Time
	// calibrating has the powers read more often, which would only slow the other tests down.
	calibrating atomic.Bool

	mu      sync.Mutex
	unicast map[int]int // frames by the index of their bit rate
	// sentAt has the times of the unicast frames, by their sender.
	sentAt map[int][]time.Time
	// byRate gives each bit rate at 2.4 GHz the sensitivity that 802.11 demands of it.
	byRate     bool
	broadcasts map[broadcastKind]int
	beacons    map[int]int   // by their sender
	faults     map[int]fault // by radio
}

// A fault makes a radio's frames differ from what its driver was told, as those of some physical cards do.
type fault struct {
	// powerShare is the part of a step down from fullPower that reaches the air. With 0, all of it does.
	powerShare float64
	// always6Mbps is for 2.4 GHz.
	always6Mbps bool
}

func (f fault) powerOnAir(asked float64) float64 {
	return fullPower - cmp.Or(f.powerShare, 1)*(fullPower-asked)
}

func (m *medium) setFault(phy int, f fault) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.faults[phy] = f
}

func (m *medium) faultOf(phy int) fault {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.faults[phy]
}

func (m *medium) beaconsFrom(phy int) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.beacons[phy]
}

// A broadcastKind is the data frames from one radio at one bit rate.
type broadcastKind struct {
	from int
	rate radio.BitRate
}

// noteBroadcast counts a frame, and returns the signal at which half of its kind arrive.
func (m *medium) noteBroadcast(from, rateIndex int) (threshold float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.byRate || rateIndex < index6Mbps {
		return sensitivity
	}
	rate := mac.Rates[rateIndex-index6Mbps]
	m.broadcasts[broadcastKind{from: from, rate: rate}]++
	return float64(mac.Sensitivity(rate))
}

// countByRate has loss depend on the bit rate from now on. It returns the broadcasts since it was last called.
func (m *medium) countByRate() (broadcasts map[broadcastKind]int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.byRate = true
	broadcasts = m.broadcasts
	m.broadcasts = map[broadcastKind]int{}
	return broadcasts
}

// takeTimes returns when each radio has sent unicast frames since it was last called.
func (m *medium) takeTimes() (sentAt map[int][]time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	sentAt = m.sentAt
	m.sentAt = map[int][]time.Time{}
	return sentAt
}

type family struct {
	*genetlink.Conn
	id uint16
}

func dial(t *testing.T, name string) family {
	c, err := genetlink.Dial(nil)
	check(t, err)
	f, err := c.GetFamily(name)
	check(t, err)
	return family{Conn: c, id: f.ID}
}

func (f family) message(command uint8, attrs ...netlink.Attribute) genetlink.Message {
	data, _ := netlink.MarshalAttributes(attrs)
	return genetlink.Message{Header: genetlink.Header{Command: command, Version: 1}, Data: data}
}

// do waits for the kernel's acknowledgement.
func (f family) do(command uint8, attrs ...netlink.Attribute) error {
	_, err := f.Execute(f.message(command, attrs...), f.id, netlink.Request|netlink.Acknowledge)
	return err
}

func word(kind uint16, value string) netlink.Attribute {
	return netlink.Attribute{Type: kind, Data: []byte(value + "\x00")}
}

func number(kind uint16, value int) netlink.Attribute {
	return netlink.Attribute{Type: kind, Data: binary.NativeEndian.AppendUint32(nil, uint32(value))}
}

func attributes(m genetlink.Message) map[uint16][]byte {
	attrs, _ := netlink.UnmarshalAttributes(m.Data)
	byType := map[uint16][]byte{}
	for _, attr := range attrs {
		byType[attr.Type] = attr.Data
	}
	return byType
}

// startMedium lasts until the test ends. Without one, hwsim loses nothing.
func startMedium(t *testing.T, loss pathLosses) *medium {
	m := &medium{
		hwsim:   dial(t, "MAC80211_HWSIM"),
		nl80211: dial(t, "nl80211"),
		loss:    loss,
		random:  rand.New(rand.NewPCG(1, 1)),
		unicast: map[int]int{},
		sentAt:  map[int][]time.Time{},
		beacons: map[int]int{},
		faults:  map[int]fault{},
	}
	check(t, m.hwsim.SetReadBuffer(16<<20))
	check(t, m.hwsim.do(cmdRegister))
	var serving sync.WaitGroup
	serving.Go(m.serve)
	t.Cleanup(func() {
		m.hwsim.Close()
		serving.Wait()
		m.nl80211.Close()
	})
	return m
}

func (m *medium) serve() {
	for {
		messages, _, err := m.hwsim.Receive()
		// An idle radio, or one on another channel, refuses what it is sent.
		if err != nil && !errors.Is(err, unix.EINVAL) && !errors.Is(err, unix.ENOBUFS) {
			return
		}
		for _, message := range messages {
			if message.Header.Command == cmdFrame {
				m.carry(attributes(message))
			}
		}
	}
}

// power returns the dBm that nl80211 gives for a radio, as of at most 100 ms ago.
func (m *medium) power(phy int) float64 {
	maxAge := 100 * time.Millisecond
	if m.calibrating.Load() {
		// A calibration's burst begins 20 ms after its power was set.
		maxAge = 15 * time.Millisecond
	}
	if time.Since(m.powersAt) > maxAge {
		m.powers = m.readPowers()
		m.powersAt = time.Now()
	}
	if power, seen := m.powers[phy]; seen {
		return power
	}
	return fullPower // it is in another network namespace
}

// readPowers returns the dBm of each radio that is on a channel, by its number.
func (m *medium) readPowers() map[int]float64 {
	powers := map[int]float64{}
	request := m.nl80211.message(unix.NL80211_CMD_GET_INTERFACE)
	replies, _ := m.nl80211.Execute(request, m.nl80211.id, netlink.Request|netlink.Dump)
	for _, reply := range replies {
		a := attributes(reply)
		level := a[unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL]
		if level == nil || a[unix.NL80211_ATTR_WIPHY_FREQ] == nil {
			continue
		}
		if a[unix.NL80211_ATTR_IFTYPE][0] == unix.NL80211_IFTYPE_MONITOR {
			continue
		}
		phy := int(a[unix.NL80211_ATTR_WIPHY][0])
		mBm := int32(binary.NativeEndian.Uint32(level))
		powers[phy] = float64(mBm) / 100
	}
	return powers
}

// carry takes one frame to each radio that hears it, and tells its sender the outcome.
func (m *medium) carry(a map[uint16][]byte) {
	from := int(a[attrTransmitter][phyByte])
	frame := a[attrFrame]
	flags := binary.NativeEndian.Uint32(a[attrFlags])
	rate := int(a[attrAttempts][0])
	fault := m.faultOf(from)
	if fault.always6Mbps {
		rate = index6Mbps
	}
	if frame[0] == typeBeacon {
		m.mu.Lock()
		m.beacons[from]++
		m.mu.Unlock()
	}
	destination := frame[destinationOffset:]
	toGroup := destination[0]&1 != 0
	unicast := !toGroup && flags&flagNoAck == 0
	allowed, made := 1, 1
	threshold := float64(sensitivity)
	if unicast {
		allowed = min(max(1, int(a[attrAttempts][1])), mac.Attempts)
		m.mu.Lock()
		m.unicast[rate]++
		m.sentAt[from] = append(m.sentAt[from], time.Now())
		m.mu.Unlock()
	} else {
		threshold = m.noteBroadcast(from, rate)
	}
	for to := range radios {
		loss, linked := m.loss[[2]int{min(from, to), max(from, to)}]
		if !linked || unicast && int(destination[phyByte]) != to {
			continue
		}
		signal := fault.powerOnAir(m.power(from)) - loss
		for made = 1; made <= allowed; made++ {
			if !m.arrives(signal, threshold) {
				continue
			}
			m.tellKernel(cmdFrame,
				netlink.Attribute{Type: attrReceiver, Data: []byte{0x42, 0, 0, 0, byte(to), 0}},
				netlink.Attribute{Type: attrFrame, Data: frame},
				number(attrRate, rate),
				number(attrSignal, int(signal)),
				netlink.Attribute{Type: attrFrequency, Data: a[attrFrequency]},
			)
			if unicast {
				flags |= flagAcknowledged
			}
			break
		}
	}
	// The status has four pairs of a rate and its attempts. Only the first is used.
	const noRate = 0xff
	attempts := []byte{byte(rate), byte(min(made, allowed)), noRate, 0, noRate, 0, noRate, 0}
	m.tellKernel(cmdStatus,
		netlink.Attribute{Type: attrTransmitter, Data: a[attrTransmitter]},
		number(attrFlags, int(flags)),
		number(attrSignal, -50),
		netlink.Attribute{Type: attrAttempts, Data: attempts},
		netlink.Attribute{Type: attrCookie, Data: a[attrCookie]},
	)
}

// arrives draws the fate of one attempt. Its chance rises from 10% to 90% in about 3 dB around the threshold.
func (m *medium) arrives(signal, threshold float64) bool {
	return m.random.Float64() < 1/(1+math.Exp(1.5*(threshold-signal)))
}

func (m *medium) tellKernel(command uint8, attrs ...netlink.Attribute) {
	m.hwsim.Send(m.hwsim.message(command, attrs...), m.hwsim.id, netlink.Request)
}
