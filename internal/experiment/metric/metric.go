// Package metric declares the quantities that a run records in metrics.csv. Those that
// only one transport has are in its descriptor, and those of settings in their table.
package metric

import "strings"

// A Name is what metrics.csv and InfluxDB call a metric. It ends in its unit.
type Name string

// A Metric is one quantity. A rate is the mean since the node's report before.
type Metric struct {
	Name Name
	// Title is what a plot calls it.
	Title string
	// Source says when its rows are made.
	Source Source
	// ByPeer says that its rows for different peers are not to be added up.
	ByPeer bool
}

// A Source is what a metric's rows come from.
type Source int

// The sources.
const (
	// Reports are the nodes' own, and each of their rows holds for the time since the one before.
	Reports Source = iota
	// Controller rows are samples at times of the controller's choosing.
	Controller
	// Apps' rows come from an app's output, and have the app's name in place of a flow's.
	Apps
	// Readings come with a node's reports, and hold for that moment.
	Readings
)

// The metrics that any run may have.
var (
	Throughput = Metric{Name: "throughput_pps", Title: "throughput"}
	Delivered  = Metric{Name: "delivered_packets", Title: "delivered"}
	Delay      = Metric{Name: "delay_s", Title: "mean delay"}
	Sent       = Metric{Name: "sent_pps", Title: "sent"}
	Received   = Metric{Name: "received_pps", Title: "received"}
	Innovative = Metric{Name: "innovative_pps", Title: "innovative packets"}
	Allowed    = Metric{Name: "allowed_pps", Title: "allowed rate"}

	Signal   = Metric{Name: "signal_dbm", Title: "signal", Source: Controller, ByPeer: true}
	LinkRate = Metric{Name: "link_rate_bps", Title: "best bit rate", Source: Controller, ByPeer: true}
	Noise    = Metric{Name: "noise_dbm", Title: "noise"}
	Busy     = Metric{Name: "channel_busy_ratio", Title: "channel busy"}

	// These are of one radio link, at its sender. Those of broadcasts have no peer.
	Attempts   = Metric{Name: "attempts_pps", Title: "attempts", ByPeer: true}
	Retries    = Metric{Name: "retries_pps", Title: "retries", ByPeer: true}
	GivenUp    = Metric{Name: "given_up_pps", Title: "frames given up", ByPeer: true}
	Collisions = Metric{Name: "collisions_pps", Title: "collisions", ByPeer: true}
	Airtime    = Metric{Name: "airtime_ratio", Title: "airtime", ByPeer: true}

	// These are a radio's station table, which has its access point or its stations.
	StationSignal    = Metric{Name: "station_signal_dbm", Title: "signal in the station table", ByPeer: true}
	StationRate      = Metric{Name: "station_rate_bps", Title: "bit rate in use", ByPeer: true}
	StationRetries   = Metric{Name: "station_retries_pps", Title: "retries in the station table", ByPeer: true}
	StationFrames    = Metric{Name: "station_frames_pps", Title: "frames in the station table", ByPeer: true}
	StationAirtime   = Metric{Name: "station_airtime_ratio", Title: "airtime in the station table", ByPeer: true}
	StationFailures  = Metric{Name: "station_failures_pps", Title: "failures in the station table", ByPeer: true}
	StationConnected = Metric{Name: "station_connected_s", Title: "time connected", ByPeer: true}

	// These are of an emulated node that moves. HeardSignal is of the frames that go to or come from one.
	PositionX   = Metric{Name: "position_x_m", Title: "x", Source: Readings}
	PositionY   = Metric{Name: "position_y_m", Title: "y", Source: Readings}
	PositionZ   = Metric{Name: "position_z_m", Title: "z", Source: Readings}
	HeardSignal = Metric{Name: "heard_signal_dbm", Title: "signal", ByPeer: true}

	// AirShare is the part of the timetable that a node is given for a flow.
	AirShare = Metric{Name: "air_share_ratio", Title: "share of the air", Source: Controller}

	Backlog   = Metric{Name: "backlog_packets", Title: "backlog", ByPeer: true}
	Buffered  = Metric{Name: "buffered_packets", Title: "buffered", ByPeer: true}
	Dropped   = Metric{Name: "dropped_pps", Title: "dropped"}
	Capacity  = Metric{Name: "capacity_pps", Title: "capacity"}
	LinkPrice = Metric{Name: "link_price", Title: "price", ByPeer: true}

	AppThroughput = Metric{Name: "app_throughput_bps", Title: "throughput", Source: Apps}
	AppRoundTrip  = Metric{Name: "app_rtt_s", Title: "round trip", Source: Apps}
	AppJitter     = Metric{Name: "app_jitter_s", Title: "jitter", Source: Apps}
	AppLoss       = Metric{Name: "app_loss_ratio", Title: "loss", Source: Apps}

	// AppReverseThroughput is from server to client, in a test that goes both ways.
	AppReverseThroughput = Metric{Name: "app_reverse_throughput_bps", Title: "reverse throughput", Source: Apps}
)

// Common lists the metrics that any run may have.
var Common = []Metric{
	Throughput, Delivered, Delay, Sent, Received, Innovative, Allowed,
	Signal, LinkRate, Noise, Busy,
	Attempts, Retries, GivenUp, Collisions, Airtime, AirShare,
	StationSignal, StationRate, StationRetries, StationFrames, StationAirtime, StationFailures, StationConnected,
	PositionX, PositionY, PositionZ, HeardSignal,
	Backlog, Buffered, Dropped, Capacity, LinkPrice,
	AppThroughput, AppRoundTrip, AppJitter, AppLoss, AppReverseThroughput,
}

// A Unit is the last word of a metric's name.
type Unit string

// The units that are not plain counts.
const (
	PacketsPerSecond Unit = "pps"
	BitsPerSecond    Unit = "bps"
	DBm              Unit = "dbm"
	Seconds          Unit = "s"
	Ratio            Unit = "ratio"
	Metres           Unit = "m"
	// Price is the utility of one more packet a second.
	Price Unit = "price"
)

// Unit returns the unit that the name ends in.
func (n Name) Unit() Unit { return Unit(n[strings.LastIndexByte(string(n), '_')+1:]) }
