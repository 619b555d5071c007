package main

import (
	"fmt"
	"strings"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/model/optimum"
)

type variant struct {
	name      string
	overrides []string
}

func runBuiltin(name string, overrides ...string) *results.Summary {
	e, err := runner.Load(name, overrides...)
	if err != nil {
		panic(err)
	}
	summary := run(e, func(results.Row) {})
	optimum.Add(e, summary)
	return summary
}

func printRow(name string, s *results.Summary, receivers [][2]string, cell func(*results.Receiver) string, last string) {
	cells := []string{name}
	for _, r := range receivers {
		cells = append(cells, cell(s.Flows[r[0]].Receivers[r[1]]))
	}
	fmt.Printf("| %s | %s |\n", strings.Join(cells, " | "), last)
}

func worstDelay(s *results.Summary) string {
	worst := 0.0
	for _, flow := range s.Flows {
		for _, r := range flow.Receivers {
			worst = max(worst, r.DelayP95)
		}
	}
	return fmt.Sprintf("%.1f s", worst)
}

func nitosStudy(options) {
	receivers := [][2]string{{"a", "bob"}, {"a", "carol"}, {"b", "dave"}, {"b", "erin"}}
	megabits := func(pps float64) string { return fmt.Sprintf("%.2f", pps*8*1470/1e6) }
	for _, scenario := range [][]string{nil, {"flows.a.receivers.carol.require=1.7Mbps", "flows.b.receivers.erin.require=2.8Mbps"}} {
		fmt.Println("\n| Mb/s | Bob | Carol | Dave | Erin | Worst 95th percentile of delay |\n|---|---|---|---|---|---|")
		for i, v := range []variant{
			{"`mmu-w`", nil},
			{"`mmu-w`, `placement: nodes`", []string{"scheduler.placement=nodes"}},
			{"`mmu-w`, `buffers: long`", []string{"scheduler.buffers=long"}},
			{"`fifo`", []string{"scheduler.policy=fifo"}},
		} {
			s := runBuiltin("nitos", append(v.overrides, scenario...)...)
			if i == 0 {
				printRow("Required", s, receivers, func(r *results.Receiver) string { return megabits(r.Required) }, "")
				printRow("Optimum", s, receivers, func(r *results.Receiver) string { return megabits(*r.Optimum) }, "")
			}
			printRow(v.name, s, receivers, func(r *results.Receiver) string { return megabits(*r.Packets) }, worstDelay(s))
		}
	}
}

func layersStudy(options) {
	fmt.Println("| Packets a second, and base layer delivered | Session 1 | Session 2 | Worst 95th percentile of delay |\n|---|---|---|---|")
	for _, v := range []variant{{"`mmu`", nil}, {"`mmu`, `buffers: long`", []string{"scheduler.buffers=long"}}, {"`fifo`", []string{"scheduler.policy=fifo"}}} {
		s := runBuiltin("base-layer", v.overrides...)
		printRow(v.name, s, [][2]string{{"one", "c"}, {"two", "e"}}, func(r *results.Receiver) string {
			return fmt.Sprintf("%.1f, %.1f%%", *r.Packets, 100**r.BaseDelivery)
		}, worstDelay(s))
	}
}
