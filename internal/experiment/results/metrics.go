package results

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// A Metric names a quantity, with its unit.
type Metric string

// The metrics. A rate is the mean since the node's report before.
const (
	Throughput  Metric = "throughput_pps"
	Delivered   Metric = "delivered_packets"
	Sent        Metric = "sent_pps"
	Received    Metric = "received_pps"
	Innovative  Metric = "innovative_pps"
	Signal      Metric = "signal_dbm"
	Power       Metric = "power_dbm"
	Backoff     Metric = "backoff_s"
	Rate        Metric = "rate_bps"
	AirShare    Metric = "air_share_ratio"
	LinkRate    Metric = "link_rate_bps"
	Noise       Metric = "noise_dbm"
	Busy        Metric = "channel_busy_ratio"
	Delay       Metric = "delay_s"
	Backlog     Metric = "backlog_packets"
	Buffered    Metric = "buffered_packets"
	Dropped     Metric = "dropped_pps"
	Capacity    Metric = "capacity_pps"
	Unscheduled Metric = "unscheduled_slots"
	Allowed     Metric = "allowed_pps"
	Utilization Metric = "link_utilization_ratio"
	Stored      Metric = "stored_bytes"
	// Prices are in utility for one more packet a second.
	LinkPrice  Metric = "link_price"
	RoutePrice Metric = "route_price"
	NodePrice  Metric = "node_price"

	// The rest are from the output of the app that a row has for its Flow.
	AppThroughput Metric = "app_throughput_bps"
	AppJitter     Metric = "app_jitter_s"
	AppLoss       Metric = "app_loss_ratio"
	AppRoundTrip  Metric = "app_rtt_s"
)

// A Row is one measurement. Flow and Peer are empty where they do not apply.
type Row struct {
	Time             time.Duration
	Metric           Metric
	Node, Flow, Peer string
	Value            float64
}

// MetricsHeader is the first line of metrics.csv.
const MetricsHeader = "time_s,metric,node,flow,peer,value\n"

// appendRows needs no quoting: names hold no comma, and cannot start a formula.
func appendRows(lines []byte, rows []Row) []byte {
	var seconds []byte
	for i, r := range rows {
		if i == 0 || r.Time != rows[i-1].Time {
			seconds = strconv.AppendFloat(seconds[:0], r.Time.Seconds(), 'f', 6, 64)
		}
		lines = append(lines, seconds...)
		for _, field := range [...]string{string(r.Metric), r.Node, r.Flow, r.Peer} {
			lines = append(append(lines, ','), field...)
		}
		if lines = append(lines, ','); strings.HasSuffix(string(r.Metric), "_price") {
			lines = strconv.AppendFloat(lines, r.Value, 'g', 5, 64) // they may be of any size
		} else {
			lines = strconv.AppendFloat(lines, math.Round(r.Value*1e6)/1e6, 'f', -1, 64)
		}
		lines = append(lines, '\n')
	}
	return lines
}
