package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"time"
)

const (
	warmUp     = 3 * time.Second
	measured   = 5 * time.Second
	objects    = 200
	objectSize = 15_000 // bytes
)

type contender interface {
	goodput(link) float64 // bits a second
	fetch(link) time.Duration
}

// rows are those of the table. Goodput is measured only for the contenders that send one stream.
var rows = []struct {
	name string
	contender
	streams bool
}{
	{name: "`chunked`", contender: chunked{}, streams: true},
	{name: "TCP CUBIC, one connection", contender: tcp{congestion: "cubic", connections: 1}, streams: true},
	{name: "TCP BBR, one connection", contender: tcp{congestion: "bbr", connections: 1}, streams: true},
	{name: "TCP CUBIC, six that each fetch one at a time", contender: tcp{congestion: "cubic", connections: 6}},
	{name: "TCP BBR, likewise", contender: tcp{congestion: "bbr", connections: 6}},
}

var losses = []float64{0, 0.01}

func main() {
	repeat := flag.Uint64("repeat", 3, "give the median of so many")
	flag.Parse()
	if os.Geteuid() != 0 || *repeat < 1 {
		log.Fatal("usage, as root: versus [-repeat N]")
	}
	median := func(loss float64, measure func(link) float64) float64 {
		var values []float64
		for seed := range *repeat {
			l := newLink(loss, seed)
			values = append(values, measure(l))
			l.close()
		}
		return slices.Sorted(slices.Values(values))[len(values)/2]
	}
	fmt.Println("| | Goodput, no loss | 1% loss | Objects, no loss | 1% loss |\n|---|---|---|---|---|")
	for _, row := range rows {
		fmt.Print("| ", row.name)
		for _, loss := range losses {
			fmt.Print(" |")
			if row.streams {
				fmt.Printf(" %.1f Mb/s", median(loss, row.goodput)/1e6)
			}
		}
		for _, loss := range losses {
			fmt.Printf(" | %.2f s", median(loss, func(l link) float64 { return row.fetch(l).Seconds() }))
		}
		fmt.Println(" |")
	}
}
