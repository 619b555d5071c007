package radio

import (
	"net/netip"
	"time"
)

// A Network is one that a radio joins as an ordinary IP interface, for other programs to use.
// With the zero Network, a radio joins none.
type Network struct {
	Mode    Mode         `json:"mode"`
	SSID    string       `json:"ssid"`
	Address netip.Prefix `json:"address,omitzero"`
	// Passphrase turns on WPA2, for an access point or a station.
	Passphrase Passphrase `json:"passphrase,omitempty"`
}

// A Mode is a radio's part in a network.
type Mode string

// The modes.
const (
	AdHoc       Mode = "adhoc"
	Mesh        Mode = "mesh"
	AccessPoint Mode = "ap"
	Station     Mode = "station"
)

// HasAccessPoint reports whether the mode's network is one of an access point and its stations.
func (m Mode) HasAccessPoint() bool { return m == AccessPoint || m == Station }

// A Passphrase prints as a mask, so that no log has it by accident. Convert it to a string to use it.
type Passphrase string

func (p Passphrase) String() string {
	if p == "" {
		return ""
	}
	return "(hidden)"
}

// GoString is String, for %#v.
func (p Passphrase) GoString() string { return p.String() }

// A Member is a [Device] that knows its place in its [Network]. It is optional.
type Member interface {
	Membership() Membership
}

// A Membership is the state of a radio's network, as that radio sees it.
type Membership struct {
	// NotJoined says why a station has no access point, or why an access point is not up. It is empty when all is well.
	NotJoined string `json:"not_joined,omitempty"`
	// Peers are an access point's stations, a station's access point, or the neighbours in another mode.
	Peers []Peer `json:"peers,omitempty"`
}

// A Peer is one entry of what "iw station dump" lists. What the driver does not tell is nil or zero.
type Peer struct {
	Address   Address       `json:"address"`
	Signal    *Power        `json:"signal_dbm,omitempty"`
	Rate      BitRate       `json:"rate_bps,omitempty"` // at which frames go to it
	Connected time.Duration `json:"connected_ns,omitempty"`
	// Running totals since it connected: the attempts after a frame's first, and the frames that were given up.
	Retries  *int64 `json:"retries,omitempty"`
	Failures *int64 `json:"failures,omitempty"`
	// Frames is the running total of those sent to it, each counted once, whichever program they came from.
	Frames *int64 `json:"frames,omitempty"`
	// Airtime is the running total of the time for which those were on the air, with their retries.
	Airtime time.Duration `json:"airtime_ns,omitempty"`
}
