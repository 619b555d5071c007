package main

import (
	"fmt"
	"strings"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/model/optimum"
)

const delayColumn = "Worst 95th percentile of delay"

// A receiverName picks one receiver out of a summary.
type receiverName struct{ flow, node string }

func runBuiltin(name string, overrides ...string) *results.Summary {
	e, err := runner.Load(name, overrides...)
	if err != nil {
		panic(err)
	}
	summary := run(e, ignoreRows)
	optimum.Add(e, summary)
	return summary
}

// receiverCells returns a cell of a table for each receiver, joined.
func receiverCells(s *results.Summary, receivers []receiverName, cell func(*results.Receiver) string) string {
	var cells []string
	for _, r := range receivers {
		cells = append(cells, cell(s.Flows[r.flow].Receivers[r.node]))
	}
	return strings.Join(cells, " | ")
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

// nitosMegabits converts packets a second of the built-in nitos to Mb/s.
func nitosMegabits(packets float64) string {
	const packetSize = 1470 // bytes
	return fmt.Sprintf("%.2f", packets*8*packetSize/1e6)
}

func nitosStudy(options) {
	receivers := []receiverName{
		{flow: "a", node: "bob"},
		{flow: "a", node: "carol"},
		{flow: "b", node: "dave"},
		{flow: "b", node: "erin"},
	}
	scenarios := [][]string{
		nil,
		{"flows.a.receivers.carol.require=1.7Mbps", "flows.b.receivers.erin.require=2.8Mbps"},
	}
	variants := []variant{
		{name: "`mmu-w`"},
		{name: "`mmu-w`, `placement: nodes`", overrides: []string{"scheduler.placement=nodes"}},
		{name: "`mmu-w`, `buffers: long`", overrides: []string{"scheduler.buffers=long"}},
		{name: "`fifo`", overrides: []string{"scheduler.policy=fifo"}},
	}
	required := func(r *results.Receiver) string { return nitosMegabits(r.Required) }
	best := func(r *results.Receiver) string { return nitosMegabits(*r.Optimum) }
	delivered := func(r *results.Receiver) string { return nitosMegabits(*r.Packets) }

	for _, scenario := range scenarios {
		fmt.Println()
		printHeader("Mb/s", "Bob", "Carol", "Dave", "Erin", delayColumn)
		for i, v := range variants {
			s := runBuiltin("nitos", append(v.overrides, scenario...)...)
			if i == 0 {
				printRow("Required", receiverCells(s, receivers, required), "")
				printRow("Optimum", receiverCells(s, receivers, best), "")
			}
			printRow(v.name, receiverCells(s, receivers, delivered), worstDelay(s))
		}
	}
}

func layersStudy(options) {
	receivers := []receiverName{{flow: "one", node: "c"}, {flow: "two", node: "e"}}
	variants := []variant{
		{name: "`mmu`"},
		{name: "`mmu`, `buffers: long`", overrides: []string{"scheduler.buffers=long"}},
		{name: "`fifo`", overrides: []string{"scheduler.policy=fifo"}},
	}
	delivered := func(r *results.Receiver) string {
		return fmt.Sprintf("%.1f, %.1f%%", *r.Packets, *r.BaseDelivery*100)
	}

	printHeader("Packets a second, and base layer delivered", "Session 1", "Session 2", delayColumn)
	for _, v := range variants {
		s := runBuiltin("base-layer", v.overrides...)
		printRow(v.name, receiverCells(s, receivers, delivered), worstDelay(s))
	}
}
