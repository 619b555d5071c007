// Package influx copies runs' measurements to InfluxDB. It reads them from each
// run's metrics.csv, so the control loop never waits for it, and what a crash
// cuts short is taken up again from there.
package influx

import (
	"bytes"
	"math"
	"strings"
	"time"

	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Schema is the version of the measurements, tags and fields, and a tag of every point.
const Schema = "1"

// tagText keeps a title to what every version of InfluxDB takes in a tag.
var tagText = strings.NewReplacer(`\`, "/", "\n", " ", "\r", " ", "\t", " ")

// line is a row as a point, or "" if it cannot be one. The same row always gives
// the same tags and time, so sending it again changes nothing.
func line(run *results.Summary, row results.Row) string {
	if math.IsNaN(row.Value) || math.IsInf(row.Value, 0) || nodeset.CheckName(string(row.Metric)) != nil {
		return ""
	}
	point := write.NewPointWithMeasurement(string(row.Metric)).SetTime(run.Started.Add(row.Time)).
		AddField("value", row.Value).AddField("elapsed_s", row.Time.Seconds())
	for _, tag := range [][2]string{{"experiment", run.Name}, {"flow", row.Flow}, {"node", row.Node}, {"peer", row.Peer}, {"run", run.Run}, {"schema", Schema}} {
		if tag[1] != "" {
			point.AddTag(tag[0], tagText.Replace(tag[1]))
		}
	}
	return strings.TrimSuffix(write.PointToLineProtocol(point, time.Nanosecond), "\n")
}

// lines converts whole lines of metrics.csv, and counts those that it cannot.
func lines(run *results.Summary, csv []byte) (points []string, unfit int) {
	take := func(row results.Row) {
		if text := line(run, row); text != "" {
			points = append(points, text)
		} else {
			unfit++
		}
	}
	if results.ReadRows(bytes.NewReader(csv), take) == nil {
		return points, unfit
	}
	points, unfit = nil, 0
	for one := range bytes.Lines(csv) {
		if results.ReadRows(bytes.NewReader(one), take) != nil {
			unfit++
		}
	}
	return points, unfit
}
