package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
)

const (
	// watchPeriod is how often --watch asks the controller.
	watchPeriod = 500 * time.Millisecond
	// clearScreen is the ANSI sequence that moves the cursor home and erases the display.
	clearScreen = "\x1b[H\x1b[2J"
)

func nodesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "nodes [NODES]",
		Short:             "Show the nodes, their radios, and who holds them",
		ValidArgsFunction: nodeNames,
	}
	var watch bool
	consoleCommand(cmd, func(s session, args []string) error {
		set := strings.Join(args, ",")
		if watch {
			return watchNodes(s, set)
		}
		inventory, err := s.Nodes(s.ctx, set)
		return show(s, inventory, err, func() string { return nodeTable(inventory) })
	})
	cmd.Flags().BoolVar(&watch, "watch", false, "keep it current; with --json, print a line for each change")
	return cmd
}

// watchNodes prints the nodes whenever they change. Once it has reached the controller, it outlasts its restarts.
func watchNodes(s session, set string) error {
	var shown string
	for first := true; ; first = false {
		inventory, err := s.Nodes(s.ctx, set)
		if s.ctx.Err() != nil {
			return nil
		}
		_, refused := errors.AsType[*api.Error](err)
		if refused || err != nil && first {
			return err
		}
		out := s.cmd.OutOrStdout()
		text := watchText(s, inventory)
		if err != nil {
			out = s.cmd.ErrOrStderr()
			text = "Lost the controller at " + s.URL + "; trying again.\n"
		}
		if text != shown {
			shown = text
			if _, err := fmt.Fprint(out, watchSeparator(s, first)+text); err != nil {
				return nil // The reader of a pipe has gone.
			}
		}
		time.Sleep(watchPeriod)
	}
}

func watchText(s session, inventory api.Inventory) string {
	if !s.json {
		return nodeTable(inventory)
	}
	line, _ := json.Marshal(inventory)
	return string(line) + "\n"
}

// watchSeparator returns what sets a new table apart from the one before it.
func watchSeparator(s session, first bool) string {
	switch {
	case s.json:
		return ""
	case term.IsTerminal(int(os.Stdout.Fd())):
		return clearScreen
	case first:
		return ""
	}
	return "\n"
}

func nodeTable(inventory api.Inventory) string {
	if len(inventory.Nodes) == 0 {
		return "No nodes yet: enroll some with airloop enroll, or emulate some with airloop emulate.\n"
	}
	header := []string{
		"node", "state", "radio", "driver", "limits",
		"power asked", "applied",
		"backoff asked", "applied",
		"held by",
	}
	anyCalibrated := slices.ContainsFunc(inOrder(inventory.Nodes), func(name string) bool {
		return inventory.Nodes[name].Calibration != nil
	})
	if anyCalibrated {
		header = append(header, "calibration")
	}
	rows := [][]string{header}
	var notes string
	for _, name := range inOrder(inventory.Nodes) {
		node := inventory.Nodes[name]
		rows = append(rows, append(nodeRow(name, node), calibrationWords(node.Calibration))[:len(header)])
		notes += limitationNotes(name, node)
	}
	return columns(len(header), rows) + notes
}

func nodeRow(name string, node api.Node) []string {
	state := "offline"
	if node.Online {
		state = "online"
	}
	limits := emptyCell
	if node.PowerRange != nil {
		limits = fmt.Sprintf("%g to %g dBm", node.PowerRange[0], node.PowerRange[1])
	}
	return []string{
		name,
		state,
		cmp.Or(node.Radio, emptyCell),
		cmp.Or(node.Driver, emptyCell),
		limits,
		powerWords(node.Asked) + pinMark(node, "power"),
		powerWords(node.Setting),
		backoffWords(node.Asked) + pinMark(node, "backoff"),
		backoffWords(node.Setting),
		leaseWords(node.Lease),
	}
}

func pinMark(node api.Node, setting string) string {
	if slices.Contains(node.Pinned, setting) {
		return " (pinned)"
	}
	return ""
}

// limitationNotes returns a line for each thing that the radio of an online node cannot do.
func limitationNotes(name string, node api.Node) (text string) {
	note := func(limitation, reason string) {
		if node.Online && reason != "" {
			text += cli.Printable(fmt.Sprintf("%s %s: %s", name, limitation, reason)) + "\n"
		}
	}
	note("cannot be used", node.Unusable)
	note("has no power control", node.NoPower)
	note("cannot confirm its power", node.PowerDoubt)
	note("has no control of its bit rate", node.NoRate)
	note("backs off by pacing alone", node.NoWindow)
	kept := node.Calibration
	if kept != nil && !kept.Outdated {
		for _, fault := range kept.Faults {
			note("was calibrated", fault.Text)
		}
	} else if node.Unverified {
		note("is unverified", "airloop does not know its driver, so check it with airloop calibrate")
	}
	return text
}

func calibrationWords(kept *api.Calibration) string {
	if kept == nil {
		return emptyCell
	}
	day := kept.Measured.Local().Format(time.DateOnly)
	if kept.Outdated {
		return day + ", outdated: its card, setup or kernel has changed"
	}
	if kept.PowerResponse == nil {
		return fmt.Sprintf("%s, %s", day, kept.Verdict)
	}
	return fmt.Sprintf("%s, %s; power response %.2f", day, kept.Verdict, *kept.PowerResponse)
}

func powerWords(s api.Setting) string {
	switch {
	case s.Power != nil && s.AutoPower:
		return fmt.Sprintf("%.4g dBm (auto)", *s.Power)
	case s.Power != nil:
		return fmt.Sprintf("%.4g dBm", *s.Power)
	case s.AutoPower:
		return "auto"
	}
	return emptyCell
}

func backoffWords(s api.Setting) string {
	if s.Backoff == 0 {
		return emptyCell
	}
	return fmt.Sprintf("%.4g ms", millisecondsPerSecond*s.Backoff)
}

func leaseWords(l *api.Lease) string {
	if l == nil {
		return emptyCell
	}
	if l.Waits {
		return fmt.Sprintf("%s until %s at the latest, in run %s, which waits for nodes", l.Holder, timeOfDay(l.Until), l.Run)
	}
	if l.Run != "" {
		return fmt.Sprintf("%s until %s, in run %s", l.Holder, timeOfDay(l.Until), l.Run)
	}
	return l.Holder + " until " + timeOfDay(l.Until)
}
