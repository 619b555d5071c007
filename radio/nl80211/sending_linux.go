package nl80211

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// sending is what Send needs to know of the settings, which another goroutine may be changing.
type sending struct {
	rate    radio.BitRate
	backoff time.Duration // the mean of the window
	// inHeader says that a frame names its rate, and oneBroadcastRate that every broadcast names the setting.
	inHeader         bool
	oneBroadcastRate bool

	// These are for an access point or a station. topRate is the fastest that it could send at, and
	// peerRate the fastest that it lately has.
	topRate    radio.BitRate
	peerRate   radio.BitRate
	aggregates bool
}

func (d *device) updateSending() {
	d.sending.Store(&sending{
		rate:             d.rate,
		backoff:          mac.MeanBackoff(cmp.Or(d.window, mac.DefaultWindow), d.can.Slot),
		inHeader:         d.takesFrameRate(),
		oneBroadcastRate: d.can.NoFrameRate != "",
		topRate:          d.topRate(),
		peerRate:         d.peerRate,
		aggregates:       d.aggregates(),
	})
}

// topRate is 0 for a radio that is neither an access point nor a station.
func (d *device) topRate() radio.BitRate {
	if d.bss == nil {
		return 0
	}
	if d.bss.standard == radio.Legacy {
		return mac.Rates[len(mac.Rates)-1]
	}
	streams := d.bss.streams
	if d.can.NoRate != "" {
		streams = phy.MaxStreams
	}
	schemes := phy.Schemes(d.bss.standard, d.bss.width, streams)
	return schemes[len(schemes)-1].BitRate()
}

// rateOf is the bit rate at which a frame is meant to go, or 0 if there is none.
func (s *sending) rateOf(frame radio.Frame) radio.BitRate {
	if s.oneBroadcastRate && frame.To == (radio.Address{}) {
		return s.rate
	}
	return cmp.Or(frame.Rate, s.rate)
}

// A frameTime is how long the radio needs for a frame.
type frameTime struct {
	expected time.Duration
	least    time.Duration // 0 unless the kernel may drop frames as fast as they come
}

func (s *sending) timeOf(frame radio.Frame) frameTime {
	bytes := len(frame.Body)
	if s.topRate == 0 {
		return frameTime{expected: mac.BroadcastTime(bytes, cmp.Or(s.rateOf(frame), mac.DefaultRate), s.backoff)}
	}
	least := bareTime(bytes, s.topRate)
	rate := cmp.Or(s.rate, s.peerRate, s.topRate)
	if s.aggregates {
		// The frames of an A-MPDU share one preamble and one backoff.
		return frameTime{expected: bareTime(bytes, rate), least: least}
	}
	return frameTime{expected: bareTime(bytes, rate) + s.backoff, least: least}
}

// bareTime is that of a frame's own bits.
func bareTime(bodyBytes int, rate radio.BitRate) time.Duration {
	bits := 8 * (dot11Size + len(llc) + bodyBytes)
	return time.Duration(bits) * time.Second / time.Duration(rate)
}
