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
	for _, adjustable := range []struct{ key, plural string }{
		{key: setting.Power.Key, plural: "powers"},
		{key: setting.Backoff.Key, plural: "backoffs"},
		{key: setting.ContentionWindow.Key, plural: "windows"},
		{key: setting.Rate.Key, plural: "bit rates"},
		{key: setting.Channel.Key, plural: "channels"},
	} {
		var entries []string
		for _, node := range e.Nodes {
			if value := settingText(s.Nodes[node.Name].Settings, adjustable.key); value != "" {
				entries = append(entries, node.Name+" "+value)
			}
		}
		if e.Allocator.Adjusts(adjustable.key) && entries != nil {
			text += "Last " + adjustable.plural + ": " + strings.Join(entries, ", ") + "\n"
		}
	}
	return text
}

// settingText is empty for a setting that is not known.
func settingText(values setting.Values, key string) string {
	if backoff, known := setting.Backoff.In(values); known && key == setting.Backoff.Key {
		return fmt.Sprintf("%.3g ms", millisecondsPerSecond*backoff.Seconds())
	}
	if power, known := setting.Power.In(values); known && key == setting.Power.Key {
		return power.String()
	}
	return values.Text(key)
}
