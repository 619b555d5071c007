package radio

import "strconv"

// A Standard is a generation of 802.11.
type Standard string

// The standards.
const (
	Legacy Standard = "legacy" // 802.11a/g
	HT     Standard = "n"
	VHT    Standard = "ac"
)

// Support is how much of 802.11n or ac a radio has in one band.
type Support struct {
	Standard   Standard `json:"standard"`
	At5GHz     bool     `json:"at_5ghz,omitempty"` // or else at 2.4 GHz
	MaxWidth   Width    `json:"max_width_mhz"`
	MaxStreams int      `json:"max_streams"`
}

// A Width is a channel's, in MHz.
type Width int

func (w Width) String() string { return strconv.Itoa(int(w)) + " MHz" }

// An MCS is a modulation and coding scheme of 802.11n or ac. It runs from 0 to 9 for any number of streams.
type MCS int

func (m MCS) String() string { return "mcs" + strconv.Itoa(int(m)) }

// An RTSThreshold is the length in bytes above which a unicast frame is announced by RTS and CTS.
type RTSThreshold int

// The ends of the scale.
const (
	AlwaysRTS RTSThreshold = 0
	NeverRTS  RTSThreshold = -1
)

func (t RTSThreshold) String() string {
	switch t {
	case AlwaysRTS:
		return "true"
	case NeverRTS:
		return "false"
	}
	return strconv.Itoa(int(t)) + "B"
}
