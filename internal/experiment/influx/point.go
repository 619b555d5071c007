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

// causeUnfit is why a row that cannot be a point is dropped.
const causeUnfit = "a row of metrics.csv is not a measurement"

// tagText keeps a title to what every version of InfluxDB takes in a tag.
var tagText = strings.NewReplacer(`\`, "/", "\n", " ", "\r", " ", "\t", " ")

// line returns a row as a point, or "" if it cannot be one. The same row always gives
// the same tags and time, so sending it again changes nothing.
func line(run *results.Summary, row results.Row) string {
	if math.IsNaN(row.Value) || math.IsInf(row.Value, 0) || nodeset.CheckName(string(row.Metric)) != nil {
		return ""
	}
	point := write.NewPointWithMeasurement(string(row.Metric)).SetTime(run.Started.Add(row.Time)).
		AddField("value", row.Value).AddField("elapsed_s", row.Time.Seconds())
	tag := func(key, value string) {
		if value != "" {
			point.AddTag(key, tagText.Replace(value))
		}
	}
	// InfluxDB is fastest with the tags in alphabetical order.
	tag("experiment", run.Name)
	tag("flow", row.Flow)
	tag("node", row.Node)
	tag("peer", row.Peer)
	tag("run", run.Run)
	tag("schema", Schema)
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
	// A line is malformed. Start again with one at a time, so that the others are kept.
	points = nil
	unfit = 0
	for one := range bytes.Lines(csv) {
		if results.ReadRows(bytes.NewReader(one), take) != nil {
			unfit++
		}
	}
	return points, unfit
}
