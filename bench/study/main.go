// Study makes the tables in docs/, from whole virtual runs on seeded random layouts.
package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/testbed"
)

var studies = map[string]func(options){
	"power":    powerStudy,
	"air":      airStudy,
	"routes":   routesStudy,
	"cells":    cellsStudy,
	"cards":    cardsStudy,
	"backoff":  backoffStudy,
	"nitos":    nitosStudy,
	"layers":   layersStudy,
	"steps":    stepsStudy,
	"builtins": builtinsStudy,
}

type options struct {
	layouts   int
	seed      uint64
	verbose   bool
	quick     bool
	overrides []string
}

// A variant is one way to run an experiment, and its name in a table.
type variant struct {
	name      string
	overrides []string
}

func main() {
	var o options
	flag.IntVar(&o.layouts, "layouts", 100, "how many layouts")
	flag.Uint64Var(&o.seed, "seed", 1, "the seed of the layouts")
	flag.BoolVar(&o.verbose, "v", false, "print each layout's result, and its file")
	flag.BoolVar(&o.quick, "quick", false, "in air and routes, leave out the baselines that need runs of their own; in cells, all but one kind of traffic")
	flag.Func("set", "in air, routes and cells, override a key of airloop's runs: `KEY=VALUE`", func(override string) error {
		o.overrides = append(o.overrides, override)
		return nil
	})
	flag.Parse()
	study := studies[flag.Arg(0)]
	if study == nil || o.layouts < 1 {
		fmt.Fprintln(os.Stderr, "usage: study [flags]", strings.Join(slices.Sorted(maps.Keys(studies)), "|"))
		os.Exit(2)
	}
	study(o)
}

func parse(text string, overrides ...string) *spec.Experiment {
	e, err := parser.Parse("study", []byte(text), overrides...)
	if err != nil {
		panic(err)
	}
	return e
}

// run makes a whole virtual run and returns its summary. It gives each row of metrics to watch.
func run(e *spec.Experiment, watch func(results.Row)) *results.Summary {
	summary := runner.NewSummary(e, results.Virtual, time.Time{})
	policy, stop, err := runner.StartPolicy(e, "")
	if err != nil {
		panic(err)
	}
	defer stop()
	record := func(rows []results.Row) error {
		for _, row := range rows {
			watch(row)
		}
		return nil
	}
	work := job.Job{Policy: policy, Experiment: e, Summary: summary, Record: record}
	testbed.NewVirtual(e, "").Run(context.Background(), work)
	if summary.Status != results.Completed {
		panic(summary.Error)
	}
	return summary
}

func ignoreRows(results.Row) {}

// worstReceiver returns the lowest throughput of any receiver, in packets a second.
func worstReceiver(s *results.Summary) float64 {
	var rates []float64
	for _, flow := range s.Flows {
		for _, receiver := range flow.Receivers {
			rates = append(rates, *receiver.Packets)
		}
	}
	return slices.Min(rates)
}

// onAllCores works on the inputs in parallel, and returns the outputs in the same order.
func onAllCores[In, Out any](inputs []In, work func(In) Out) []Out {
	outputs := make([]Out, len(inputs))
	busyCores := make(chan struct{}, runtime.NumCPU())
	var all sync.WaitGroup
	for i, input := range inputs {
		busyCores <- struct{}{}
		all.Go(func() {
			outputs[i] = work(input)
			<-busyCores
		})
	}
	all.Wait()
	return outputs
}

// quantile uses the nearest rank, so its result is always one of the values.
func quantile(values []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	rank := int(q * float64(len(values)))
	return sorted[min(rank, len(values)-1)]
}

// printHeader begins a Markdown table.
func printHeader(columns ...string) {
	printRow(columns...)
	fmt.Println("|" + strings.Repeat("---|", len(columns)))
}

func printRow(cells ...string) {
	fmt.Printf("| %s |\n", strings.Join(cells, " | "))
}
