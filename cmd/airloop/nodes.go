package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/airloop/airloop/internal/controlplane/api"
)

const watchPeriod = 500 * time.Millisecond

func nodesCommand() *cobra.Command {
	var watch bool
	cmd := consoleCommand(&cobra.Command{
		Use: "nodes [NODES]", Short: "Show the nodes, their radios, and who holds them", ValidArgsFunction: nodeNames,
	}, func(s session, args []string) error {
		path := "/nodes?nodes=" + url.QueryEscape(strings.Join(args, ","))
		if watch {
			return watchNodes(s, path)
		}
		inventory, err := api.Get[api.Inventory](s.ctx, s.Client, path)
		return show(s, inventory, err, func() string { return nodeTable(inventory) })
	})
	cmd.Flags().BoolVar(&watch, "watch", false, "keep it current; with --json, print a line for each change")
	return cmd
}

func watchNodes(s session, path string) error {
	var shown string
	for first := true; ; first = false {
		inventory, err := api.Get[api.Inventory](s.ctx, s.Client, path)
		_, refused := errors.AsType[*api.Error](err)
		text, out := nodeTable(inventory), s.cmd.OutOrStdout()
		switch {
		case s.ctx.Err() != nil:
			return nil
		case refused, err != nil && first:
			return err
		case err != nil:
			text, out = "Lost the controller at "+s.URL+"; trying again.\n", s.cmd.ErrOrStderr()
		case s.json:
			line, _ := json.Marshal(inventory)
			text = string(line) + "\n"
		}
		if text != shown {
			if shown = text; !s.json && term.IsTerminal(int(os.Stdout.Fd())) {
				text = "\x1b[H\x1b[2J" + text
			} else if !s.json && !first {
				text = "\n" + text
			}
			if _, err := fmt.Fprint(out, text); err != nil {
				return nil // its reader has gone
			}
		}
		time.Sleep(watchPeriod)
	}
}

func nodeTable(inventory api.Inventory) string {
	if len(inventory.Nodes) == 0 {
		return "No nodes yet: enroll some with airloop enroll, or emulate some with airloop emulate.\n"
	}
	rows, notes := [][]string{{"node", "state", "radio", "driver", "limits", "power asked", "applied", "backoff asked", "applied", "held by"}}, ""
	for _, name := range inOrder(inventory.Nodes) {
		n, state, limits := inventory.Nodes[name], "offline", "-"
		if n.Online {
			state = "online"
		}
		if n.PowerRange != nil {
			limits = fmt.Sprintf("%g to %g dBm", n.PowerRange[0], n.PowerRange[1])
		}
		asked := map[string]string{"power": powerWords(n.Asked), "backoff": backoffWords(n.Asked)}
		for _, setting := range n.Pinned {
			asked[setting] += " (pinned)"
		}
		rows = append(rows, []string{name, state, cmp.Or(n.Radio, "-"), cmp.Or(n.Driver, "-"), limits, asked["power"], powerWords(n.Setting), asked["backoff"], backoffWords(n.Setting), leaseWords(n.Lease)})
		for _, lack := range [][2]string{{"cannot be used", n.Unusable}, {"has no power control", n.NoPower}, {"backs off by pacing alone", n.NoWindow}} {
			if lack[1] != "" && n.Online {
				notes += printable(fmt.Sprintf("%s %s: %s", name, lack[0], lack[1])) + "\n"
			}
		}
	}
	return columns(len(rows[0]), rows) + notes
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
	return "-"
}

func backoffWords(a api.Setting) string {
	if a.Backoff == 0 {
		return "-"
	}
	return fmt.Sprintf("%.4g ms", 1000*a.Backoff)
}

func leaseWords(l *api.Lease) string {
	if l == nil {
		return "-"
	} else if l.Run != "" {
		return fmt.Sprintf("%s until %s, in run %s", l.Holder, timeOfDay(l.Until), l.Run)
	}
	return l.Holder + " until " + timeOfDay(l.Until)
}
