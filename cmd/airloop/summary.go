package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// listedNodes is the most nodes whose settings are printed. summary.json has them all.
const listedNodes = 16

// printResult prints a run's summary. In words, it prints nothing of a run that never began.
func printResult(out io.Writer, asJSON bool, e *spec.Experiment, s *results.Summary) error {
	if asJSON {
		_, err := out.Write(s.JSON())
		return err
	}
	if s.Elapsed <= 0 {
		return nil
	}
	_, err := fmt.Fprintln(out, cli.PrintableLines(summaryText(e, s)))
	return err
}

func summaryText(e *spec.Experiment, s *results.Summary) string {
	text := calibrationText(e, s)
	for _, table := range []results.Table{s.Table(e), s.AppTable(e)} {
		if len(table.Rows) > 0 {
			text += "\n" + tableText(flowAndNode, table)
		}
	}
	if senders := lastSenders(e, s); senders != "" {
		return text + senders
	}
	return text + lastSettings(e, s)
}

// lastSenders lists the nodes that had turns at the end. The others' settings made no difference.
func lastSenders(e *spec.Experiment, s *results.Summary) (text string) {
	for _, flow := range e.Flows {
		var senders []string
		for _, node := range e.Nodes {
			if sender, sends := s.Flows[flow.Name].Senders[node.Name]; sends {
				senders = append(senders, describeSender(node.Name, s.Nodes[node.Name], sender))
			}
		}
		if len(senders) > listedNodes {
			senders = append(senders[:listedNodes], fmt.Sprintf("and %d more", len(senders)-listedNodes))
		}
		if len(senders) > 0 {
			text += "Last senders of " + flow.Name + ":\n  " + strings.Join(senders, "\n  ") + "\n"
		}
	}
	return text
}

func describeSender(name string, node *results.Node, sender results.Sender) string {
	text := fmt.Sprintf("%s  %.0f%% of the time", name, 100*sender.AirShare)
	if rate, known := setting.Rate.In(node.Settings); known {
		text += ", " + rate.String()
	}
	if power, known := setting.Power.In(node.Settings); known {
		text += ", " + power.String()
	}
	return text
}

// lastSettings lists what the allocator adjusted.
func lastSettings(e *spec.Experiment, s *results.Summary) (text string) {
	if len(e.Nodes) > listedNodes {
		return ""
	}
	var powers, backoffs, rates []string
	for _, node := range e.Nodes {
		last := s.Nodes[node.Name].Settings
		if power, known := setting.Power.In(last); known {
			powers = append(powers, node.Name+" "+power.String())
		}
		if backoff, known := setting.Backoff.In(last); known {
			backoffs = append(backoffs, fmt.Sprintf("%s %.3g ms", node.Name, millisecondsPerSecond*backoff.Seconds()))
		}
		if rate, known := setting.Rate.In(last); known {
			rates = append(rates, node.Name+" "+rate.String())
		}
	}
	if e.Allocator.AdjustPower && powers != nil {
		text += "Last powers: " + strings.Join(powers, ", ") + "\n"
	}
	if e.Allocator.AdjustBackoff && backoffs != nil {
		text += "Last backoffs: " + strings.Join(backoffs, ", ") + "\n"
	}
	if e.Allocator.AdjustRate && rates != nil {
		text += "Last bit rates: " + strings.Join(rates, ", ") + "\n"
	}
	return text
}
