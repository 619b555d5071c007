package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// The network of the cells study, in metres.
const (
	accessPoints    = 4
	stationsEach    = 3
	floorSide       = 100
	furthestStation = 15
)

var cellChannels = []int{1, 6, 11}

// A cellsCase is one kind of traffic in that network.
type cellsCase struct {
	name     string
	downlink bool
	rate     string
	adjusted []string // each is a row of the table
}

// cellsStudy sets the allocator for ordinary traffic against full power, with the channels dealt out in turn.
func cellsStudy(o options) {
	const both = "channel, power"
	cases := []cellsCase{
		{name: "uplink, rate control", rate: "auto", adjusted: []string{both, "channel"}},
		{name: "downlink, rate control", rate: "auto", downlink: true, adjusted: []string{both}},
		{name: "uplink, 24 Mb/s", rate: "24Mbps", adjusted: []string{both}},
	}
	if o.quick {
		cases = cases[:1]
	}
	seeds := make([]uint64, o.layouts)
	for i := range seeds {
		seeds[i] = o.seed*1000 + uint64(i)
	}
	printHeader("Traffic", "Adjusted", "Least", "Lower quartile", "Median", "Upper quartile", "Most")
	for _, c := range cases {
		dealt := onAllCores(seeds, func(seed uint64) float64 {
			// Fixed settings need no time to settle.
			return worstReceiver(run(parse(c.file(seed, true), "duration=11s", "measure_from=1s"), ignoreRows))
		})
		for _, adjusted := range c.adjusted {
			ratios := onAllCores(seeds, func(seed uint64) float64 {
				file := c.file(seed, false) + "allocator: {adjust: [" + adjusted + "]}\n"
				return worstReceiver(run(parse(file, o.overrides...), ignoreRows))
			})
			for i := range ratios {
				ratios[i] /= dealt[i]
				if o.verbose {
					fmt.Printf("%s# %.0f packets/s, and %.2f times that with %s\n\n", c.file(seeds[i], false), dealt[i], ratios[i], adjusted)
				}
			}
			cells := []string{c.name, adjusted}
			for _, q := range []float64{0, 0.25, 0.5, 0.75, 1} {
				cells = append(cells, fmt.Sprintf("%.2f", quantile(ratios, q)))
			}
			printRow(cells...)
		}
	}
}

// file draws a layout. Unless the channels are dealt out, every node starts on the first.
func (c cellsCase) file(seed uint64, dealt bool) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var nodes, flows strings.Builder
	for cell := range accessPoints {
		channel := cellChannels[0]
		if dealt {
			channel = cellChannels[cell%len(cellChannels)]
		}
		add := func(name, mode string, x, y float64) {
			fmt.Fprintf(&nodes, "  %s: {at: [%.1f, %.1f], mode: %s, ssid: cell%d, channel: %d}\n", name, x, y, mode, cell, channel)
		}
		x := floorSide * random.Float64()
		y := floorSide * random.Float64()
		accessPoint := fmt.Sprint("ap", cell)
		add(accessPoint, "ap", x, y)
		for i := range stationsEach {
			station := fmt.Sprintf("s%d%c", cell, 'a'+i)
			distance := furthestStation * math.Sqrt(random.Float64())
			sin, cos := math.Sincos(2 * math.Pi * random.Float64())
			add(station, "station", x+distance*cos, y+distance*sin)
			from, to := station, accessPoint
			if c.downlink {
				from, to = to, from
			}
			fmt.Fprintf(&flows, "  %s: {transport: unicast, source: %s, receivers: %s}\n", station, from, to)
		}
	}
	channels := strings.ReplaceAll(fmt.Sprint(cellChannels), " ", ", ")
	return fmt.Sprintf("seed: %d\nduration: 30s\nradio: {power: 20dBm, rate: %s, channels: %s}\nnodes:\n%sflows:\n%s",
		seed, c.rate, channels, &nodes, &flows)
}
