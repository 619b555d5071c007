package results

import (
	"math"
	"strconv"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
)

// A Row is one measurement. Flow and Peer are empty where they do not apply.
type Row struct {
	Time             time.Duration
	Metric           metric.Name
	Node, Flow, Peer string
	Value            float64
}

// MetricsHeader is the first line of metrics.csv.
const MetricsHeader = "time_s,metric,node,flow,peer,value\n"

// appendRows needs no quoting: names hold no comma, and cannot start a formula.
func appendRows(lines []byte, rows []Row) []byte {
	// Most rows differ from the one before only in their peer and value.
	const usualStart = 96 // bytes
	start := make([]byte, 0, usualStart)
	var appendValue func([]byte, float64) []byte
	for i := range rows {
		row := &rows[i]
		if i == 0 || !row.startsLike(&rows[i-1]) {
			start = row.appendStart(start[:0])
			appendValue = formatOf(row.Metric)
		}
		lines = append(lines, start...)
		lines = append(lines, row.Peer...)
		lines = append(lines, ',')
		lines = appendValue(lines, row.Value)
		lines = append(lines, '\n')
	}
	return lines
}

func (r *Row) startsLike(other *Row) bool {
	return r.Time == other.Time && r.Metric == other.Metric && r.Node == other.Node && r.Flow == other.Flow
}

// appendStart writes the fields before the peer.
func (r *Row) appendStart(line []byte) []byte {
	line = strconv.AppendFloat(line, r.Time.Seconds(), 'f', 6, 64)
	for _, field := range [...]string{string(r.Metric), r.Node, r.Flow} {
		line = append(line, ',')
		line = append(line, field...)
	}
	return append(line, ',')
}

func formatOf(name metric.Name) func([]byte, float64) []byte {
	if _, isPolicys := name.InPolicy(); isPolicys {
		return appendExact
	}
	if name.Unit() == metric.Price {
		return appendPrice
	}
	return appendSixDecimals
}

// appendExact is for a policy's metrics, since only the policy knows which digits count.
func appendExact(line []byte, value float64) []byte {
	return strconv.AppendFloat(line, value, 'g', -1, 64)
}

// appendPrice keeps five digits, since a price may be of any size.
func appendPrice(line []byte, value float64) []byte {
	return strconv.AppendFloat(line, value, 'g', 5, 64)
}

// appendSixDecimals leaves out trailing zeros. It works in whole numbers where those are exact, which is quicker.
func appendSixDecimals(line []byte, value float64) []byte {
	const (
		million = 1_000_000
		exact   = 1e15
	)
	size := math.Abs(value * million)
	if !(size < exact) {
		return strconv.AppendFloat(line, math.Round(value*million)/million, 'f', -1, 64)
	}
	if math.Signbit(value) {
		line = append(line, '-')
	}
	millionths := int64(size)
	if size-float64(millionths) >= 0.5 {
		millionths++
	}
	line = strconv.AppendInt(line, millionths/million, 10)
	fraction := millionths % million
	if fraction > 0 {
		line = append(line, '.')
	}
	const firstDecimal = million / 10
	for ; fraction > 0; fraction = fraction % firstDecimal * 10 {
		line = append(line, byte('0'+fraction/firstDecimal))
	}
	return line
}

// Rounded keeps three decimals, which is all that a measured rate or share is good for.
func Rounded(value float64) float64 { return math.Round(value*1000) / 1000 }
