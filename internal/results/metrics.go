package results

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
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
	line = strconv.AppendFloat(append(line, ','), math.Round(r.Value*1e6)/1e6, 'f', -1, 64)
	return append(line, '\n')
}

// ReadRows calls visit for each row of metrics.csv, or of any run of its lines.
func ReadRows(from io.Reader, visit func(Row)) error {
	reader := csv.NewReader(from)
	reader.FieldsPerRecord, reader.ReuseRecord = 6, true
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		} else if record[0] == "time_s" {
			continue
		}
		seconds, timeErr := strconv.ParseFloat(record[0], 64)
		value, valueErr := strconv.ParseFloat(record[5], 64)
		if err := errors.Join(timeErr, valueErr); err != nil {
			line, _ := reader.FieldPos(0)
			return fmt.Errorf("line %d: %w", line, err)
		}
		visit(Row{time.Duration(math.Round(seconds*1e6)) * time.Microsecond, Metric(record[1]), record[2], record[3], record[4], value})
	}
}

// WholeLines cuts off a line that is still being written.
func WholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }
