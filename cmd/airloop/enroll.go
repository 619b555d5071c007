package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func enrollCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "enroll NODES",
		Aliases: []string{"enrol"},
		Short:   "Make a credential for each node's agent",
		Long: `Make a credential for each node's agent, as NODE.json. It holds the node's name and password,
and the broker's address and pin: give it to airloop-agent --credential.`,
		Example: "  airloop enroll 'node[1-20]-[1-20]' --out credentials",
		Args:    cobra.MinimumNArgs(1),
	}
	out := cmd.Flags().String("out", "credentials", "write the files to `DIR`")
	force := cmd.Flags().Bool("force", false, "replace the credentials of nodes that have one")
	return consoleCommand(cmd, func(s session, args []string) error {
		answer, err := s.Enroll(s.ctx, api.NodesRequest{Nodes: strings.Join(args, ","), Force: *force}, *out)
		// The answer holds the passwords, so only the names are printed.
		return show(s, api.Names{Nodes: answer.Nodes()}, err, func() string { return enrolmentWords(answer, *out) })
	})
}

func enrolmentWords(answer api.Enrolments, dir string) string {
	text := fmt.Sprintf("Enrolled %s, for %s.\n", nodeset.Brief(answer.Nodes()), answer.Credentials[0].Broker.URL)
	text += fmt.Sprintf("Copy each file in %s to its node, and there run: airloop-agent --credential FILE\n", dir)
	if answer.Mosquitto != nil {
		text += "For Mosquitto, add mosquitto.passwords there to its password_file, " +
			"make mosquitto.acl its acl_file, and reload it."
	}
	return text
}

func unenrollCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "unenroll NODES",
		Aliases:           []string{"unenrol"},
		Short:             "Revoke nodes' credentials, and disconnect their agents",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: nodeNames,
	}
	return consoleCommand(cmd, func(s session, args []string) error {
		answer, err := s.Unenroll(s.ctx, strings.Join(args, ","))
		return show(s, answer, err, func() string { return done("Unenrolled", answer.Nodes, "") })
	})
}
