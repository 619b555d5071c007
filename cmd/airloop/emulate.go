package main

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/internal/text/nodeset"
)

type emulateFlags struct {
	experimentFlags
	allow       allowFlags
	broker      cli.BrokerFlags
	credentials string
}

func emulateCommand() *cobra.Command {
	var f emulateFlags
	cmd := &cobra.Command{
		Use:   "emulate EXPERIMENT",
		Short: "Be that file's nodes, emulated, for a running controller",
		RunE:  cli.Action(f.run),
	}
	f.add(cmd)
	f.allow.add(cmd, "none")
	f.broker.Add(cmd.Flags(), "the broker's `URL`, mqtt://[user@]host:port (default: that of this machine's controller)")
	cmd.Flags().StringVar(&f.credentials, "credentials", "", "log each node in with its file in `DIR`, from airloop enroll")
	return cmd
}

func (f *emulateFlags) run(cmd *cobra.Command, args []string) error {
	e, err := f.loadToEmulate(args[0])
	if err != nil {
		return err
	}
	allowed, err := f.allow.allowed()
	if err != nil {
		return err
	}
	hosts := e.Hosts()
	logins := map[string]mqtt.Broker{}
	var prefix protocol.Prefix
	for _, host := range hosts {
		enrolment, err := f.enrolment(host)
		if err != nil {
			return err
		}
		logins[host] = enrolment.Broker
		prefix = enrolment.Prefix
	}
	loginOf := func(host string) mqtt.Broker { return logins[host] }
	nodes, err := emulation.Start(e, loginOf, prefix, allowed, cli.Log())
	if err != nil {
		return err
	}
	defer nodes.Close()
	fmt.Fprintf(cmd.OutOrStdout(), "Emulating %s at %s, until stopped.\n", nodeset.Brief(hosts), loginOf(hosts[0]).URL)
	watchPace(cmd, nodes)
	return nil
}

// watchPace says when this machine cannot keep up with the emulated radios. It returns when the command is stopped.
func watchPace(cmd *cobra.Command, nodes *emulation.Emulation) {
	const period = 2 * time.Second
	var told time.Duration
	for {
		select {
		case <-cmd.Context().Done():
			return
		case <-time.After(period):
		}
		if skipped := nodes.Skipped(); skipped > told {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: at %s this machine fell behind the emulated radios, which lost %v: "+
				"the figures of any run on them are wrong\n", timeOfDay(time.Now()), (skipped - told).Round(time.Millisecond))
			told = skipped
		}
	}
}

// enrolment returns a node's own credential from --credentials, or else the login that all share.
func (f *emulateFlags) enrolment(host string) (home.Enrolment, error) {
	if f.credentials != "" {
		return f.broker.Enrolled("--credentials", filepath.Join(f.credentials, host+".json"))
	}
	broker, prefix, err := f.broker.OrLocal()
	return home.Enrolment{Broker: broker, Prefix: prefix}, err
}
