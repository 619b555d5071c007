package coded

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

var sendersHeading = transport.Heading{Title: "Senders", Note: "Nodes that never had a turn are left out.", Order: 20}

// charts shows what the receivers gained, and the nodes that sent in turns.
func charts(run transport.Recorded, flow *spec.Flow) []transport.Chart {
	const percent, megabits = 100, 1e-6
	title := "Flow " + flow.Name + ": "
	gained := transport.Chart{
		Heading:     transport.Throughput,
		Title:       title + "innovative packets",
		Note:        "Rank gained in each round, from all senders.",
		Unit:        "packets a second",
		Lines:       transport.ReceiverLines(run.Experiment, flow, metric.Innovative),
		Curve:       transport.Steps,
		WithOptimum: true,
	}
	shares := transport.Chart{Heading: sendersHeading, Title: title + "share of the air", Unit: "% of the time", Scale: percent}
	rates := transport.Chart{
		Heading: sendersHeading,
		Title:   title + "bit rate",
		Unit:    "Mb/s",
		Scale:   megabits,
		Curve:   transport.Readings,
	}
	hadTurn := map[string]bool{}
	for _, line := range run.Lines(metric.AirShare, flow.Name) {
		line.Name = line.Node
		shares.Lines = append(shares.Lines, line)
		hadTurn[line.Node] = true
	}
	for _, line := range run.Lines(setting.Rate.Record.Metric, "") {
		if hadTurn[line.Node] {
			line.Name = line.Node
			rates.Lines = append(rates.Lines, line)
		}
	}
	return []transport.Chart{gained, shares, rates}
}
