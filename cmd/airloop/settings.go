package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/text/nodeset"
)

const settingHelp = `

A free node is leased to you for 15 minutes, and keeps the setting until that lease
ends. In a run of yours the node is pinned, and the allocator works around it.
The exit status is 1 if any node refused or did not answer.`

func powerCommand() *cobra.Command {
	return settingCommand(&cobra.Command{
		Use: "power NODES POWER|auto", Short: "Set transmit power", Example: "  airloop power 'node[1-3]' 10dBm\n  airloop power all auto",
	}, "10dBm", func(text string) (api.Setting, error) {
		power, err := parser.ReadPower(text)
		return api.Setting{Power: (*float64)(power), AutoPower: power == nil}, err
	})
}

func backoffCommand() *cobra.Command {
	return settingCommand(&cobra.Command{
		Use: "backoff NODES TIME", Short: "Set the mean backoff", Example: "  airloop backoff node2 2ms",
	}, "2ms", func(text string) (api.Setting, error) {
		backoff, err := parser.ReadBackoff(text)
		return api.Setting{Backoff: backoff.Seconds()}, err
	})
}

func settingCommand(cmd *cobra.Command, example string, read func(string) (api.Setting, error)) *cobra.Command {
	var request api.SetRequest
	cmd.Long, cmd.ValidArgsFunction = cmd.Short+"."+settingHelp, nodeNames
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		if strings.Contains(err.Error(), "shorthand") {
			err = fmt.Errorf("%w: radios go no lower than 0 dBm, and a negative value would go after --", err)
		}
		return err
	})
	cmd.Args = func(_ *cobra.Command, args []string) (err error) {
		if len(args) < 2 {
			return fmt.Errorf("%s takes nodes and a value, as in: airloop %[1]s 'node[1-3]' %s", cmd.Name(), example)
		}
		// A shell may have split the names, or the number from its unit.
		value := len(args) - 1
		if request.Setting, err = read(args[value]); err != nil && value > 1 {
			if joined, unread := read(args[value-1] + args[value]); unread == nil {
				request.Setting, value, err = joined, value-1, nil
			}
		}
		request.Nodes = strings.Join(args[:value], ",")
		return cli.Bad(err)
	}
	return consoleCommand(cmd, func(s session, _ []string) error {
		answer, err := api.Post[api.Outcomes](s.ctx, s.Client, "/settings", request)
		var failed []string
		for _, name := range inOrder(answer.Nodes) {
			if answer.Nodes[name].Error != "" {
				failed = append(failed, name)
			}
		}
		if err = show(s, answer, err, func() string { return outcomeTable(answer) }); err == nil && failed != nil {
			err = fmt.Errorf("%s was not confirmed at %s", cmd.Name(), nodeset.Brief(failed))
		}
		return err
	})
}

func outcomeTable(answer api.Outcomes) string {
	rows := [][]string{{"node", "asked", "applied", ""}}
	var soonest *api.Lease
	var pinned []string
	for _, name := range inOrder(answer.Nodes) {
		o := answer.Nodes[name]
		rows = append(rows, []string{name, o.Asked, cmp.Or(o.Result, "failed"), cmp.Or(o.Error, o.Note)})
		switch {
		case o.Error != "" || o.Lease == nil:
		case o.Lease.Run != "":
			pinned = append(pinned, name)
		case soonest == nil || o.Lease.Until.Before(soonest.Until):
			soonest = o.Lease
		}
	}
	text := columns(len(rows[0]), rows)
	if soonest != nil {
		text += fmt.Sprintf("Held until %s or airloop release, and then restored.\n", timeOfDay(soonest.Until))
	}
	if pinned != nil {
		text += fmt.Sprintf("Pinned for the rest of the run, or until airloop unpin: %s.\n", nodeset.Brief(pinned))
	}
	return text
}

func unpinCommand() *cobra.Command {
	return consoleCommand(&cobra.Command{
		Use: "unpin [NODES]", Short: "Give pinned nodes back to their run's allocator", ValidArgsFunction: nodeNames,
	}, func(s session, args []string) error {
		answer, err := api.Post[api.Names](s.ctx, s.Client, "/settings/unpin", api.NodesRequest{Nodes: nodesOrAll(args)})
		return show(s, answer, err, func() string { return done("Unpinned", answer.Nodes, "Nothing was pinned.") })
	})
}

func nodesOrAll(args []string) string { return cmp.Or(strings.Join(args, ","), nodeset.All) }

func done(verb string, nodes []string, otherwise string) string {
	if len(nodes) == 0 {
		return otherwise
	}
	return verb + " " + nodeset.Brief(nodes) + "."
}
