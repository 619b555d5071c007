package main

import (
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
)

const defaultLease = time.Hour

func leaseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lease [NODES [TIME]]",
		Short: "Hold nodes for a time, or show who holds which",
		Long: `Hold all of the nodes or none, for an hour unless a time is given. Others are refused until then.
Leasing again moves the end. With no nodes, show the leases.`,
		Example:           "  airloop lease 'node[1-6]' 2h",
		ValidArgsFunction: nodeNames,
	}
	return consoleCommand(cmd, func(s session, args []string) error {
		if len(args) == 0 {
			return listLeases(s)
		}
		nodes, length, err := parseLeaseArgs(args)
		if err != nil {
			return cli.Bad(err)
		}
		answer, err := s.Lease(s.ctx, strings.Join(nodes, ","), length)
		return show(s, answer, err, func() string {
			text := fmt.Sprintf("%s: held by %s.", nodeset.Brief(answer.Nodes), leaseWords(answer.Lease))
			if answer.Offline != nil {
				text += fmt.Sprintf("\nOffline at present: %s.", nodeset.Brief(answer.Offline))
			}
			return text
		})
	})
}

// parseLeaseArgs separates the nodes from the time that may follow them.
func parseLeaseArgs(args []string) (nodes []string, length time.Duration, err error) {
	if len(args) == 1 {
		return args, defaultLease, nil
	}
	last := args[len(args)-1]
	if length, err := quantity.Duration(last); err == nil {
		return args[:len(args)-1], length, nil
	}
	startsWithDigit := strings.IndexAny(last, "0123456789") == 0
	if startsWithDigit {
		return nil, 0, fmt.Errorf("%q is not a time such as 30min, 2h or 1d", last)
	}
	return args, defaultLease, nil
}

func listLeases(s session) error {
	inventory, err := s.Nodes(s.ctx, "")
	maps.DeleteFunc(inventory.Nodes, func(_ string, n api.Node) bool { return n.Lease == nil })
	return show(s, inventory, err, func() string {
		if len(inventory.Nodes) == 0 {
			return "Every node is free."
		}
		rows := [][]string{{"node", "held by"}}
		for _, name := range inOrder(inventory.Nodes) {
			rows = append(rows, []string{name, leaseWords(inventory.Nodes[name].Lease)})
		}
		return columns(len(rows[0]), rows)
	})
}

func releaseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "release [NODES]",
		Short:             "End your leases, and restore those radios",
		ValidArgsFunction: nodeNames,
	}
	force := cmd.Flags().Bool("force", false, "end other people's too, as an administrator")
	return consoleCommand(cmd, func(s session, args []string) error {
		answer, err := s.Release(s.ctx, api.NodesRequest{Nodes: nodesOrAll(args), Force: *force})
		return show(s, answer, err, func() string {
			return done("Released", answer.Nodes, "There was no lease to end. A run keeps its nodes until airloop stop.")
		})
	})
}
