package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// allowFlags say what emulated nodes may do on this machine.
type allowFlags struct {
	udp   cli.UDPFlag
	apps  []string
	files cli.FolderFlag
}

// add takes the words for the UDP addresses that are allowed by default.
func (f *allowFlags) add(cmd *cobra.Command, defaultUDP string) {
	f.udp.Add(cmd.Flags(), defaultUDP)
	f.files.Add(cmd.Flags())
	cli.AddAllowApp(cmd.Flags(), &f.apps)
}

func (f *allowFlags) given(cmd *cobra.Command) bool {
	return cmd.Flags().Changed("allow-udp") || f.apps != nil || f.files != ""
}

func (f *allowFlags) allowed() (emulation.Allowed, error) {
	rules, err := f.udp.Rules()
	return emulation.Allowed{UDP: rules, Apps: f.apps, Folder: string(f.files), Namespaces: true}, err
}

// testbedFlags choose where an experiment runs.
type testbedFlags struct {
	virtual    bool
	controller string
	allow      allowFlags
}

func (f *testbedFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.virtual, "virtual", false, "run in virtual time: fast, and the same for the same seed")
	flags.StringVar(&f.controller, "controller", "",
		"run on the nodes of the controller at `URL`, or \"local\" for this machine's")
}

func (f *testbedFlags) chooseTestbed(cmd *cobra.Command) (runner.Testbed, error) {
	if cmd.Flags().Changed("controller") {
		return f.remoteTestbed(cmd)
	}
	if f.virtual {
		return testbed.Local{Virtual: true, Allowed: emulation.Allowed{Folder: string(f.allow.files)}}, nil
	}
	allowed, err := f.allow.allowed()
	if err != nil {
		return nil, err
	}
	allowed.UDP = append(allowed.UDP, udp.Loopback...)
	if login, err := findLogin(""); err == nil && login.URL != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "This is on emulated nodes. For the testbed's, add --controller %s\n", login.URL)
	}
	return testbed.Local{Allowed: allowed}, nil
}

func (f *testbedFlags) remoteTestbed(cmd *cobra.Command) (runner.Testbed, error) {
	if f.allow.given(cmd) {
		return nil, cli.Bad(errors.New(
			"a controller's nodes have their own --allow-udp, --allow-app and --allow-files: give those to their agents"))
	}
	if f.virtual {
		return nil, cli.Bad(errors.New("a controller's nodes run in real time: give --virtual or --controller, not both"))
	}
	client, err := dialController(cmd.Context(), f.controller)
	if err != nil {
		return nil, advise(err)
	}
	return testbed.Remote{Client: client}, nil
}

// dialController finds the address and the token, and tries them.
func dialController(ctx context.Context, address string) (api.Client, error) {
	login, err := findLogin(address)
	if err != nil {
		return api.Client{}, err
	}
	client := api.NewClient(login)
	_, err = client.About(ctx)
	return client, err
}

// runnerAction is cli.Action for work whose errors may come from the runner.
func runnerAction(work func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return cli.Action(func(cmd *cobra.Command, args []string) error { return markBadInput(work(cmd, args)) })
}

// markBadInput gives an error that the runner blames on the user's input the exit status for that.
func markBadInput(err error) error {
	if runner.IsBadInput(err) {
		return cli.Bad(err)
	}
	return err
}
