package results

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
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

// appendTo needs no quoting: names hold no comma, and cannot start a formula.
func (r Row) appendTo(line []byte) []byte {
	line = strconv.AppendFloat(line, r.Time.Seconds(), 'f', 6, 64)
	for _, field := range [...]string{string(r.Metric), r.Node, r.Flow, r.Peer} {
		line = append(append(line, ','), field...)
	}
	if line = append(line, ','); strings.HasSuffix(string(r.Metric), "_price") {
		line = strconv.AppendFloat(line, r.Value, 'g', 5, 64) // they may be of any size
	} else {
		line = strconv.AppendFloat(line, math.Round(r.Value*1e6)/1e6, 'f', -1, 64)
	}
	return append(line, '\n')
}

// ReadRows calls visit for each row of metrics.csv, or of any run of its lines.
func ReadRows(from io.Reader, visit func(Row)) error {
	buffered := bufio.NewReader(from)
	reader := csv.NewReader(buffered)
	reader.FieldsPerRecord, reader.ReuseRecord, reader.TrimLeadingSpace = -1, true, true
	// A spreadsheet may have saved it with its own separator and decimal mark.
	if start, _ := buffered.Peek(256); bytes.Contains(start, []byte(";metric")) || bytes.Contains(start, []byte(`;"metric`)) {
		reader.Comma = ';'
	} else if bytes.Contains(start, []byte("\tmetric")) {
		reader.Comma, reader.TrimLeadingSpace = '\t', false
	}
	number := func(text string) (float64, error) {
		return strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	}
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		} else if record[0] == "time_s" || record[0] == "" && strings.Join(record, "") == "" {
			continue
		}
		seconds, timeErr := number(record[0])
		value, valueErr := number(record[min(5, len(record)-1)])
		if timeErr != nil || valueErr != nil || len(record) < 6 {
			line, _ := reader.FieldPos(0)
			return fmt.Errorf("line %d: expected %s, with a number at each end", line, strings.TrimSpace(MetricsHeader))
		}
		visit(Row{time.Duration(math.Round(seconds*1e6)) * time.Microsecond, Metric(record[1]), record[2], record[3], record[4], value})
	}
}

// WholeLines cuts off a line that is still being written.
func WholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }
