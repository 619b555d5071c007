package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/nodeagent"
	"github.com/airloop/airloop/radio/nl80211"
)

func serveCommand(f *nodeFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "airloop-agent",
		Short: "Put this node's radio at the service of an airloop controller",
		Long: `Put this node's radio at the service of an airloop controller.

The radio is changed only during a run or a lease. It is restored when that ends, when the
agent is stopped, when the controller falls silent, and at the next start if the
agent was killed.`,
		Example: `  airloop-agent doctor
  airloop-agent --credential /etc/airloop-agent.json --radio wlan0`,
		Args: cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error { return serve(cmd.Context(), f) }),
	}
}

func serve(ctx context.Context, f *nodeFlags) error {
	node, loginErr := f.login()
	if cli.IsBad(loginErr) {
		return loginErr
	}
	config, agentErr := f.agentConfig(node.name)
	driver, driverErr := f.driverConfig()
	if err := cmp.Or(agentErr, driverErr); err != nil {
		return err
	}
	if f.wireAddress != "" {
		var err error
		if config.WireAddress, err = udp.ParseWireAddress(f.wireAddress); err != nil {
			return cli.Bad(fmt.Errorf("--wire-address: %w", err))
		}
	}
	if loginErr != nil {
		// Even an agent that finds no controller restores what a killed one left changed.
		restored, err := restoreRadios(driver)
		if restored != nil {
			config.Log.Warn("restored what an earlier agent left changed", "radios", restored)
		}
		if err != nil {
			config.Log.Warn("trouble with the radios", "cause", err)
		}
		return loginErr
	}
	config.Broker = brokerConfig(node.broker)
	config.Prefix = string(node.prefix)
	driver.Control = node.broker.LocalAddress
	config.OpenHardware = func(post func(func()) bool) (nodeagent.Hardware, error) {
		driver.Post = post
		return nl80211.Open(driver)
	}
	return nodeagent.Run(ctx, config)
}

// brokerConfig is nil for the broker of this machine's controller, which the agent follows if it moves.
func brokerConfig(b mqtt.Broker) *nodeagent.Broker {
	if b.Moved != nil {
		return nil
	}
	return &nodeagent.Broker{URL: b.URL, User: b.User, Password: b.Password, Pin: b.Pin, CA: b.CA}
}
