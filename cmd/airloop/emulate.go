package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func emulateCommand() *cobra.Command {
	var flags experimentFlags
	var allow cli.UDPFlag
	var broker cli.BrokerFlags
	var credentials string
	var programs []string
	var files cli.FolderFlag
	cmd := &cobra.Command{
		Use: "emulate EXPERIMENT", Short: "Be that file's nodes, emulated, for a running controller",
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error {
			e, err := flags.loadToEmulate(args[0])
			if err != nil {
				return err
			}
			rules, err := allow.Rules()
			if err != nil {
				return err
			}
			logins, prefix, err := nodeLogins(&broker, credentials, e.Hosts())
			if err != nil {
				return err
			}
			nodes, err := emulation.Start(e, func(node string) mqtt.Broker { return logins[node] }, prefix, emulation.Allowed{UDP: rules, Apps: programs, Folder: string(files)}, cli.Log())
			if err != nil {
				return err
			}
			defer nodes.Close()
			fmt.Fprintf(cmd.OutOrStdout(), "Emulating %s at %s, until stopped.\n", nodeset.Brief(e.Hosts()), logins[e.Nodes[0].Host].URL)
			<-cmd.Context().Done()
			return nil
		}),
	}
	flags.add(cmd)
	cmd.Flags().StringVar(&credentials, "credentials", "", "log each node in with its file in `DIR`, from airloop enroll")
	files.Add(cmd.Flags())
	cli.AddAllowApp(cmd.Flags(), &programs)
	allow.Add(cmd.Flags(), "none")
	broker.Add(cmd.Flags(), "the broker's `URL`, mqtt://[user@]host:port (default: that of this machine's controller)")
	return cmd
}

// nodeLogins gives each node its own credential from a folder, or else all the same login.
func nodeLogins(flags *cli.BrokerFlags, folder string, nodes []string) (logins map[string]mqtt.Broker, prefix protocol.Prefix, err error) {
	logins = map[string]mqtt.Broker{}
	for _, node := range nodes {
		var e home.Enrolment
		if folder == "" {
			e.Broker, e.Prefix, err = flags.OrLocal()
		} else {
			e, err = flags.Enrolled("--credentials", filepath.Join(folder, node+".json"))
		}
		if err != nil {
			return nil, "", err
		}
		logins[node], prefix = e.Broker, e.Prefix
	}
	return logins, prefix, nil
}
