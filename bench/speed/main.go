// Bench makes the tables of docs/performance.md, on Linux. The machine should be otherwise idle.
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/testbed/rig"
)

var benchmarks = map[string]func(bench){
	"control": bench.control,
	"agent":   bench.agent,
	"apps":    bench.apps,
	"day":     bench.day,
	"soak":    bench.soak,
	// The process that agent measures, for coded flows.
	codedNode: bench.codedNode,
}

// A bench has the built commands, and room for their files.
type bench struct{ bin, scratch string }

func main() {
	bin := flag.String("bin", "bin", "the `folder` that make build has filled")
	flag.Parse()
	run := benchmarks[flag.Arg(0)]
	if run == nil {
		fmt.Fprintln(os.Stderr, "usage: bench [flags]", strings.Join(slices.Sorted(maps.Keys(benchmarks)), "|"))
		os.Exit(2)
	}
	scratch := must(os.MkdirTemp("", "airloop-bench-"))
	defer os.RemoveAll(scratch)
	run(bench{bin: must(filepath.Abs(*bin)), scratch: scratch})
	fmt.Println()
}

func (b bench) rig() *rig.Rig { return rig.New(b.bin, must(os.MkdirTemp(b.scratch, ""))) }

// check panics, so that the processes are still ended.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// quantile uses the nearest rank, so its result is always one of the values.
func quantile(values []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	rank := int(q * float64(len(values)))
	return sorted[min(rank, len(values)-1)]
}

func printHeader(columns ...string) {
	fmt.Printf("| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}
