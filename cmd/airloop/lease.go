package main

import (
	"fmt"
	"maps"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
)

func leaseCommand() *cobra.Command {
	return consoleCommand(&cobra.Command{
		Use: "lease [NODES [TIME]]", Short: "Hold nodes for a time, or show who holds which", ValidArgsFunction: nodeNames,
		Long:    "Hold all of the nodes or none, for an hour unless a time is given. Others are refused until then.\nLeasing again moves the end. With no nodes, show the leases.",
		Example: "  airloop lease 'node[1-6]' 2h",
	}, func(s session, args []string) error {
		if len(args) == 0 {
			return listLeases(s)
		}
		request, last := api.LeaseRequest{Seconds: 3600}, args[len(args)-1]
		if length, err := quantity.Duration(last); len(args) > 1 && err == nil {
			request.Seconds, args = length.Seconds(), args[:len(args)-1]
		} else if len(args) > 1 && strings.IndexAny(last, "0123456789") == 0 {
			return cli.Bad(fmt.Errorf("%q is not a time such as 30min, 2h or 1d", last))
		}
		request.Nodes = strings.Join(args, ",")
		answer, err := api.Post[api.Names](s.ctx, s.Client, "/leases", request)
		return show(s, answer, err, func() string {
			return fmt.Sprintf("%s: held by %s.", nodeset.Brief(answer.Nodes), leaseWords(answer.Lease))
		})
	})
}

func listLeases(s session) error {
	inventory, err := api.Get[api.Inventory](s.ctx, s.Client, "/nodes")
	maps.DeleteFunc(inventory.Nodes, func(_ string, n api.Node) bool { return n.Lease == nil })
	return show(s, inventory, err, func() string {
		rows := [][]string{{"node", "held by"}}
		for _, name := range inOrder(inventory.Nodes) {
			rows = append(rows, []string{name, leaseWords(inventory.Nodes[name].Lease)})
		}
		if len(rows) == 1 {
			return "Every node is free."
		}
		return columns(2, rows)
	})
}

func releaseCommand() *cobra.Command {
	var force bool
	cmd := consoleCommand(&cobra.Command{
		Use: "release [NODES]", Short: "End your leases, and restore those radios", ValidArgsFunction: nodeNames,
	}, func(s session, args []string) error {
		answer, err := api.Post[api.Names](s.ctx, s.Client, "/leases/release", api.NodesRequest{Nodes: nodesOrAll(args), Force: force})
		return show(s, answer, err, func() string {
			return done("Released", answer.Nodes, "There was no lease to end. A run keeps its nodes until airloop stop.")
		})
	})
	cmd.Flags().BoolVar(&force, "force", false, "end other people's too, as an administrator")
	return cmd
}
