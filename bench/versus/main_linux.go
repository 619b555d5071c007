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
	warmUp, measured    = 3 * time.Second, 5 * time.Second
	objects, objectSize = 200, 15_000
)

type contender interface {
	goodput(link) float64 // bits a second
	fetch(link) time.Duration
}

func main() {
	repeat := flag.Uint64("repeat", 3, "give the median of so many")
	if flag.Parse(); os.Geteuid() != 0 || *repeat < 1 {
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
	for _, row := range []struct {
		name string
		contender
		streams bool
	}{
		{"`chunked`", chunked{}, true},
		{"TCP CUBIC, one connection", tcp{"cubic", 1}, true},
		{"TCP BBR, one connection", tcp{"bbr", 1}, true},
		{"TCP CUBIC, six that each fetch one at a time", tcp{"cubic", 6}, false},
		{"TCP BBR, likewise", tcp{"bbr", 6}, false},
	} {
		fmt.Print("| ", row.name)
		for _, loss := range []float64{0, 0.01} {
			if fmt.Print(" |"); row.streams {
				fmt.Printf(" %.1f Mb/s", median(loss, row.goodput)/1e6)
			}
		}
		for _, loss := range []float64{0, 0.01} {
			fmt.Printf(" | %.2f s", median(loss, func(l link) float64 { return row.fetch(l).Seconds() }))
		}
		fmt.Println(" |")
	}
}
