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
	var seconds []byte
	for i, r := range rows {
		if i == 0 || r.Time != rows[i-1].Time {
			seconds = strconv.AppendFloat(seconds[:0], r.Time.Seconds(), 'f', 6, 64)
		}
		lines = append(lines, seconds...)
		for _, field := range [...]string{string(r.Metric), r.Node, r.Flow, r.Peer} {
			lines = append(append(lines, ','), field...)
		}
		lines = append(lines, ',')
		if _, isPolicys := r.Metric.InPolicy(); isPolicys {
			lines = strconv.AppendFloat(lines, r.Value, 'g', -1, 64) // only the policy knows which digits count
		} else if r.Metric.Unit() == metric.Price {
			lines = strconv.AppendFloat(lines, r.Value, 'g', 5, 64) // they may be of any size
		} else {
			lines = strconv.AppendFloat(lines, math.Round(r.Value*1e6)/1e6, 'f', -1, 64)
		}
		lines = append(lines, '\n')
	}
	return lines
}

// Rounded keeps three decimals, which is all that a measured rate or share is good for.
func Rounded(value float64) float64 { return math.Round(value*1000) / 1000 }
