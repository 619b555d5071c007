package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/host/apps"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/nodeagent"
)

const (
	redial = 2 * time.Second
	// rescan is how soon the inventory shows a radio that has come or gone.
	rescan = 5 * time.Second
	// leastPatience is two of the controller's signs of life.
	leastPatience = 2 * time.Second
)

func serveCommand(f *nodeFlags) *cobra.Command {
	return &cobra.Command{
		Use: "airloop-agent", Short: "Put this node's radio at the service of an airloop controller", Args: cobra.NoArgs,
		Long: `Put this node's radio at the service of an airloop controller.

The radio is changed only during a run or a lease. It is restored when that ends, when the
agent is stopped, when the controller falls silent, and at the next start if the
agent was killed.`,
		Example: `  airloop-agent doctor
  airloop-agent --credential /etc/airloop-agent.json --radio wlan0`,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error { return serve(cmd.Context(), f) }),
	}
}

// agent checks the flags that are not the driver's.
func (f *nodeFlags) agent() (agent nodeagent.Config, err error) {
	release, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	agent = nodeagent.Config{Name: f.name, Instance: nodeagent.NewInstance(), Kernel: strings.TrimSpace(string(release)), Log: cli.Log()}
	if err := nodeset.CheckName(f.name); err != nil {
		return agent, cli.Bad(fmt.Errorf("--name: %w", err))
	}
	if agent.Patience, err = quantity.Duration(f.patience); err == nil && agent.Patience < leastPatience {
		err = fmt.Errorf("the controller speaks once a second, so give at least %v", leastPatience)
	}
	if err != nil {
		return agent, cli.Bad(fmt.Errorf("--patience: %w", err))
	}
	agent.Folder = string(f.files)
	agent.UDP.Allowed, err = f.allow.Rules()
	return agent, err
}

func (f *nodeFlags) jack(l *loop.Real) (*udp.WiredSocket, error) {
	address, err := udp.ParseWireAddress(f.wireAddress)
	if err != nil {
		return nil, cli.Bad(fmt.Errorf("--wire-address: %w", err))
	}
	jack, err := udp.NewWiredSocket(address, l)
	if err != nil {
		return nil, fmt.Errorf("--wire-address: %w", err)
	}
	return jack, nil
}

func serve(ctx context.Context, f *nodeFlags) error {
	broker, prefix, brokerErr := f.login()
	if cli.IsBad(brokerErr) {
		return brokerErr
	}
	agent, agentErr := f.agent()
	config, configErr := f.config()
	if err := cmp.Or(agentErr, configErr); err != nil {
		return err
	}
	l := loop.NewReal()
	defer l.Close()
	if f.wireAddress != "" {
		jack, err := f.jack(l)
		if err != nil {
			return err
		}
		defer jack.Release()
		agent.Jack = jack
	}
	config.Post, config.Control = l.Post, func() net.IP { return routeTo(broker.URL) }
	node := &hardware{config: config, log: agent.Log}
	defer l.Do(node.close)
	// Before the broker, which may be out of reach.
	if node.tend(); brokerErr != nil {
		return brokerErr
	}
	will := &mqtt.Will{Topic: prefix.Presence(agent.Name), Payload: nodeagent.Offline()}
	client, err := dial(ctx, broker, will, l, agent.Log)
	if client == nil {
		return err
	}
	defer client.Close()

	agent.Prefix, agent.Hardware, agent.UDP.Loop = prefix, node, l
	launcher := &apps.Launcher{Allowed: f.apps, Post: l.Post}
	agent.Launcher = launcher
	agent.Aside = l.Aside
	defer launcher.Wait()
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
			l.Post(func() { node.tend(); running.Rescan() })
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
