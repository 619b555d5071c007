package report

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/transport"
)

// stationCharts show the radios' station tables.
func stationCharts(run transport.Recorded) []transport.Chart {
	heading := transport.Heading{Title: "Stations", Note: "These are from each radio's station table.", Order: 65}
	rate := transport.Chart{Heading: heading, Title: "Bit rate in use", Unit: "Mb/s", Scale: 1e-6, Ranked: true}
	for _, line := range run.Lines(metric.StationRate, "") {
		line.Name = line.Node + " to " + line.Peer
		rate.Lines = append(rate.Lines, line)
	}
	signal := transport.Chart{Heading: heading, Title: "Signal", Unit: "dBm"}
	for _, line := range run.Lines(metric.StationSignal, "") {
		line.Name = line.Peer + " at " + line.Node
		signal.Lines = append(signal.Lines, line)
	}
	return []transport.Chart{rate, signal}
}
