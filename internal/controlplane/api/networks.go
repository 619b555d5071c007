package api

// Networks describes the Wi-Fi networks of the runs that are going on.
type Networks struct {
	Members []Member `json:"members"`
}

// A Member is a node that has a mode: an access point, a station, or part of an ad hoc or mesh network.
type Member struct {
	Node      string `json:"node"`
	Run       string `json:"run"`
	Mode      string `json:"mode"`
	SSID      string `json:"ssid"`
	Protected bool   `json:"protected,omitempty"`
	Channel   int    `json:"channel,omitempty"`
	// NotJoined says why a station has no access point, or why an access point is not up.
	NotJoined string `json:"not_joined,omitempty"`

	// The rest is of a station that has joined. AccessPoint is a node's name, or else a MAC address.
	AccessPoint string    `json:"access_point,omitempty"`
	Connected   float64   `json:"connected_s,omitempty"`
	Downlink    Direction `json:"downlink,omitzero"`
	Uplink      Direction `json:"uplink,omitzero"`
}

// A Direction is one way between a station and its access point.
type Direction struct {
	Signal *float64 `json:"signal_dbm,omitempty"`
	Rate   int64    `json:"rate_bps,omitempty"`
}
