package main

import (
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/internal/cli"
	"github.com/airloop/airloop/internal/home"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/service"
	"github.com/airloop/airloop/internal/testbed"
)

func controllerCommand() *cobra.Command {
	config := service.Config{Log: cli.Log()}
	var broker cli.BrokerFlags
	cmd := &cobra.Command{
		Use: "controller", Short: "Run the testbed's controller, until stopped", Args: cobra.NoArgs,
		Long: `Run the testbed's controller: an MQTT broker for the agents, and an HTTP API for people.

It keeps its addresses, credentials and results in $AIRLOOP_HOME, where commands on
this machine find them. Both listeners always ask for a credential.`,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) (err error) {
			if config.Broker, config.Prefix, err = broker.Given(); err != nil {
				return err
			}
			if config.Broker != nil && cmd.Flags().Changed("mqtt") {
				return cli.Bad(errors.New("--mqtt is for the embedded broker, and --broker replaces it: give one"))
			}
			if err := errors.Join(listenAddress("--http", &config.HTTP), listenAddress("--mqtt", &config.MQTT)); err != nil {
				return cli.Bad(err)
			}
			if config.Home, err = home.Find(); err != nil {
				return err
			}
			s, err := service.Start(config)
			if err != nil {
				return err
			}
			defer s.Close()
			fmt.Fprintf(cmd.OutOrStdout(), "Controller: %s\nBroker:     %s\nState:      %s\n", s.Reach.URL, s.Reach.Broker.URL, config.Home)
			<-cmd.Context().Done()
			return nil
		}),
	}
	cmd.Flags().StringVar(&config.HTTP, "http", "127.0.0.1:8780", "listen for HTTP on `ADDR`; port 0 picks a free one")
	cmd.Flags().StringVar(&config.MQTT, "mqtt", "127.0.0.1:1883", "listen for MQTT on `ADDR`; port 0 picks a free one")
	cmd.Flags().StringArrayVar(&config.Commands, "allow-command", nil, "let runs start this external allocator: a `COMMAND` with all its arguments; may be repeated")
	broker.Add(cmd.Flags(), "use the site's broker at `URL`, mqtt://[user@]host:port, and start none")
	return cmd
}

// listenAddress checks host:port. A port alone means loopback.
func listenAddress(flag string, address *string) error {
	if !strings.Contains(*address, ":") {
		*address = "127.0.0.1:" + *address
	}
	if _, port, err := net.SplitHostPort(*address); err == nil && port != "" && strings.Trim(port, "0123456789") == "" {
		if _, err := net.LookupPort("tcp", port); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%s takes host:port, such as 127.0.0.1:8780, or 0.0.0.0:8780 for every interface", flag)
}

func emulateCommand() *cobra.Command {
	var flags experimentFlags
	var allow cli.UDPFlag
	var broker cli.BrokerFlags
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
			login, prefix, err := broker.OrLocal()
			if err != nil {
				return err
			}
			nodes, err := testbed.Emulate(e, login, prefix, rules, cli.Log())
			if err != nil {
				return err
			}
			defer nodes.Close()
			fmt.Fprintf(cmd.OutOrStdout(), "Emulating %s at %s, until stopped.\n", nodeset.Brief(e.NodeNames()), login.URL)
			<-cmd.Context().Done()
			return nil
		}),
	}
	flags.add(cmd)
	allow.Add(cmd.Flags(), "none")
	broker.Add(cmd.Flags(), "the broker's `URL`, mqtt://[user@]host:port (default: that of this machine's controller)")
	return cmd
}
