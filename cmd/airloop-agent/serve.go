package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/internal/bus/mqtt"
	"github.com/airloop/airloop/internal/cli"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/nodeagent"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/radio/nl80211"
)

const (
	redial = 2 * time.Second
	// rescan is how soon the inventory shows a radio that has come or gone.
	rescan = 5 * time.Second
	// leastPatience is two of the controller's signs of life.
	leastPatience = 2 * time.Second
)

func serveCommand(f *nodeFlags) *cobra.Command {
	agent := nodeagent.Config{Instance: nodeagent.NewInstance(), Log: cli.Log()}
	cmd := &cobra.Command{
		Use: "airloop-agent", Short: "Put this node's radio at the service of an airloop controller", Args: cobra.NoArgs,
		Long: `Put this node's radio at the service of an airloop controller.

The radio is changed only during a run. It is restored when the run ends, when the
agent is stopped, when the controller falls silent, and at the next start if the
agent was killed.`,
		Example: `  airloop-agent doctor
  airloop-agent --broker mqtt://console --password-file /etc/airloop/password --radio wlan0`,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if err := nodeset.CheckName(agent.Name); err != nil {
				return cli.Bad(fmt.Errorf("--name: %w", err))
			}
			if agent.Patience < leastPatience {
				return cli.Bad(fmt.Errorf("--patience: the controller speaks once a second, so give at least %v", leastPatience))
			}
			return serve(cmd.Context(), f, agent)
		}),
	}
	hostname, _ := os.Hostname()
	cmd.Flags().StringVar(&agent.Name, "name", hostname, "the `NAME` by which experiments know this node")
	cmd.Flags().DurationVar(&agent.Patience, "patience", nodeagent.DefaultPatience, "restore the radio when the controller has been silent for this `TIME`")
	return cmd
}

func serve(ctx context.Context, f *nodeFlags, agent nodeagent.Config) error {
	config, err := f.config()
	if err != nil {
		return err
	}
	broker, prefix, brokerErr := f.broker.OrLocal()
	if cli.IsBad(brokerErr) {
		return brokerErr
	}
	l := loop.NewReal()
	defer l.Close()
	config.Post, config.Control = l.Post, func() net.IP { return routeTo(broker.URL) }
	node, err := nl80211.Open(config)
	if err != nil {
		return fmt.Errorf("%w: run airloop-agent doctor", err)
	}
	defer node.Close()

	// Before the broker, which may be out of reach.
	restored, err := node.Recover()
	if restored != nil {
		agent.Log.Warn("restored what an earlier agent left changed", "radios", restored)
	}
	if err != nil {
		agent.Log.Error("could not restore a radio", "cause", err)
	}
	if brokerErr != nil {
		return brokerErr
	}
	will := &mqtt.Will{Topic: prefix.Presence(agent.Name), Payload: nodeagent.Offline()}
	client, err := dial(ctx, broker, will, l, agent.Log)
	if client == nil {
		return err
	}
	defer client.Close()

	release, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	agent.Prefix, agent.Hardware, agent.Kernel = prefix, node, strings.TrimSpace(string(release))
	var running *nodeagent.Agent
	l.Do(func() {
		running = nodeagent.New(agent, l.Clock(), client)
		logRadios(agent, broker.URL)
	})
	defer l.Do(running.Close)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(rescan):
			l.Post(running.Rescan)
		}
	}
}

// dial waits for a broker that is not up yet, since nodes often boot before it.
func dial(ctx context.Context, broker mqtt.Broker, will *mqtt.Will, l *loop.Real, log *slog.Logger) (*mqtt.Client, error) {
	for first := true; ; first = false {
		client, err := mqtt.Dial(broker, will, l, log)
		if err == nil || errors.Is(err, mqtt.ErrCredentials) {
			return client, err
		}
		if first {
			log.Warn("waiting for the broker", "cause", err)
		}
		select {
		case <-ctx.Done():
			return nil, nil
		case <-time.After(redial):
		}
	}
}

func logRadios(agent nodeagent.Config, broker string) {
	radios := agent.Hardware.Radios()
	agent.Log.Info("online", "node", agent.Name, "broker", broker, "radios", len(radios))
	if len(radios) == 0 {
		agent.Log.Warn("there is no radio to offer: run airloop-agent doctor with the same flags")
	} else if first := radios[0]; first.Unusable != "" {
		agent.Log.Warn("no radio can be used yet", "radio", first.Name, "cause", first.Unusable)
	}
}
