package radio

import (
	"fmt"
	"net"
	"time"
)

// A Request asks for one of a node's radios. It names the channel, so that the
// radio never sends on another. Zero fields leave the choice to the node.
type Request struct {
	Name    string
	Country string
	Channel Channel
	Network Network
	// Wanted are the settings that will follow. A network cannot start without some of them, such as its width.
	Wanted Settings
}

// A Device is a radio that has been claimed for a run. Its methods, and those of
// its [Listener], are all called from one goroutine.
//
// A setter that succeeds may still have been clamped or ignored: only Read says
// what is in force. After Restore, setters and Send fail, and the listener is
// not called again.
type Device interface {
	// Capabilities may change with any setting, and as the driver's quirks show.
	Capabilities() Capabilities

	// SetCountry takes an ISO 3166 alpha-2 code.
	SetCountry(code string) error
	SetChannel(Channel) error
	SetRate(BitRate) error
	SetPower(Power) error
	// SetAutoPower lets the driver choose the power.
	SetAutoPower() error
	// SetWindow sets the contention window, which is 2^n-1 slots.
	SetWindow(slots int) error
	// Read returns the settings that are in force, as far as the radio tells them.
	Read() (Settings, error)
	// Survey returns what the radio has measured of its channel.
	Survey() Survey

	// Send copies a frame. Each that it accepts is followed by one call of Sent, in
	// order, and up to Capabilities.Queue may be outstanding.
	Send(Frame) error

	// Restore puts the radio back as it was when claimed, and gives it up.
	Restore() error
}

// An AttemptCounter is a [Device] that knows how often it sent a frame. It is optional.
type AttemptCounter interface {
	// Attempts is called from within [Listener.Sent], and is about that frame. It counts the
	// first attempt too, and is 0 if the driver has not said.
	Attempts() int
}

// A RateReporter is a [Device] that knows the bit rate of what it hears. It is optional.
type RateReporter interface {
	// ReceivedRate is called from within [Listener.Received], and is about that frame. It is 0
	// if the driver has not said.
	ReceivedRate() BitRate
}

// OtherRate is the ReceivedRate of a frame that came at a rate of 802.11n or later.
const OtherRate BitRate = -1

// A Listener is told what happens on a [Device].
type Listener interface {
	// Received lends a frame's body for the length of the call. The signal is nil
	// if the radio gives none.
	Received(body []byte, signal *Power)
	// Sent says that the oldest outstanding frame has gone.
	Sent(Receipt)
}

// A Frame is a broadcast, unless it has an address. A unicast frame is sent again
// until it is acknowledged, up to the radio's limit, and arrives at most once.
type Frame struct {
	Body []byte
	To   Address
	Rate BitRate // 0 for the radio's setting
}

// A Receipt is what a radio knows of a frame that has gone.
type Receipt int

// The receipts.
const (
	Unconfirmed Receipt = iota // a broadcast, or the driver does not say
	Acknowledged
	Unacknowledged
)

// An Address is a MAC address. The zero one stands for a broadcast, or for unknown.
type Address [6]byte

func (a Address) String() string { return net.HardwareAddr(a[:]).String() }

// MarshalText writes the usual form, with colons.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads the usual forms.
func (a *Address) UnmarshalText(text []byte) error {
	parsed, err := net.ParseMAC(string(text))
	if err != nil || len(parsed) != len(a) {
		return fmt.Errorf("%.40q is not a MAC address", text)
	}
	*a = Address(parsed)
	return nil
}

// A Survey is a radio's view of its channel. What it does not measure is zero.
type Survey struct {
	Noise *Power `json:"noise_dbm,omitempty"`
	// Running totals: the time on the channel, and the part in which it was busy.
	Active time.Duration `json:"active_ns,omitempty"`
	Busy   time.Duration `json:"busy_ns,omitempty"`
}
