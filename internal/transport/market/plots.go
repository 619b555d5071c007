package market

import (
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

var pricesHeading = transport.Heading{
	Title: "Prices",
	Note:  "A price is the utility of one more packet a second. Links that never had one are left out.",
	Order: 50,
}

func charts(run transport.Recorded, flow *spec.Flow) []transport.Chart {
	source := run.Experiment.Nodes[flow.Source].Name
	links := priceChart("Flow " + flow.Name + ": prices of links")
	links.Lines = []transport.Line{{Name: "paid at " + source, Metric: RoutePrice, Node: source, Flow: flow.Name}}
	for _, line := range run.Lines(metric.LinkPrice, flow.Name) {
		line.Name = line.Node + " to " + line.Peer
		if line.Node == line.Peer {
			line.Name = "radio of " + line.Node
		}
		links.Lines = append(links.Lines, line)
	}
	atSource := priceChart("Flow " + flow.Name + ": prices at its source")
	for _, line := range run.Lines(NodePrice, flow.Name) {
		if line.Node == source {
			line.Name = "for " + line.Peer
			atSource.Lines = append(atSource.Lines, line)
		}
	}
	return append([]transport.Chart{links, atSource}, transport.QueueCharts(run, flow, metric.Buffered, "")...)
}

func priceChart(title string) transport.Chart {
	return transport.Chart{Heading: pricesHeading, Title: title, Unit: "price", Axis: transport.Thousands, Ranked: true}
}
