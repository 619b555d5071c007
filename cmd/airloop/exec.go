package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/host/netns"
	"github.com/airloop/airloop/internal/host/process"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

type execFlags struct{ pid int }

func execCommand() *cobra.Command {
	var f execFlags
	cmd := &cobra.Command{
		Use:   "exec NODE -- COMMAND...",
		Short: "Run a program in an emulated node of your run on this machine",
		Long: `Run a program in an emulated node, while your airloop run or airloop emulate has a run
on it. The node's radio must have a mode. The program has that radio for its only
network, and ends when the run does. Its exit status is that of this command.`,
		Example: `  airloop exec near -- ping 10.0.0.1
  airloop exec ap -- bash`,
		Args: nodeAndCommand,
		RunE: cli.Action(f.run),
	}
	cmd.Flags().IntVar(&f.pid, "pid", 0, "if several runs have the node, take that of process `ID`")
	cmd.SetFlagErrorFunc(explainProgramsFlag)
	return cmd
}

// explainProgramsFlag adds advice where a flag of the program was taken for one of exec's.
func explainProgramsFlag(_ *cobra.Command, err error) error {
	if _, isUnknown := errors.AsType[*pflag.NotExistError](err); isUnknown {
		return fmt.Errorf("%w: put -- before the command, as in: airloop exec near -- ping -c1 10.0.0.1", err)
	}
	return err
}

func nodeAndCommand(cmd *cobra.Command, args []string) error {
	if len(args) < 2 || cmd.ArgsLenAtDash() > 1 || cmd.ArgsLenAtDash() == 0 {
		return errors.New("exec takes a node, and then a command after --, as in: airloop exec near -- ping 10.0.0.1")
	}
	return nil
}

func (f *execFlags) run(_ *cobra.Command, args []string) error {
	hosts, err := netns.Hosts()
	if err != nil {
		return err
	}
	if f.pid != 0 {
		hosts = slices.DeleteFunc(hosts, func(host netns.Host) bool { return host.PID != f.pid })
	}
	host, node, err := findHost(hosts, args[0])
	if err != nil {
		return cli.Bad(err)
	}
	status, err := host.Run(node, process.Command(args[1:], ""))
	if err != nil {
		return fmt.Errorf("%s: %w", node, err)
	}
	return cli.Status(status)
}

// findHost returns the one process that has a node, and the node's whole name.
func findHost(hosts []netns.Host, name string) (found netns.Host, node string, _ error) {
	var known, choices []string
	for _, host := range hosts {
		known = append(known, host.Nodes...)
		if whole, _ := nodeset.NewDirectory(host.Nodes).Find(name); whole != "" {
			found = host
			node = whole
			choices = append(choices, fmt.Sprintf("--pid %d for %s", host.PID, host.Experiment))
		}
	}
	switch {
	case known == nil:
		return found, "", fmt.Errorf("no run of yours on this machine has an emulated node with a mode at present: %s", howToStart(hosts))
	case choices == nil:
		return found, "", errors.New(document.Unknown("node with a mode", name, known))
	case len(choices) > 1:
		return found, "", fmt.Errorf("several runs have a node %s: choose with %s", name, strings.Join(choices, ", or "))
	}
	return found, node, nil
}

// howToStart takes the processes that emulate nodes, none of which can be entered.
func howToStart(hosts []netns.Host) string {
	if len(hosts) == 0 {
		return "start one without --virtual, such as airloop run hello-wifi --set duration=10min"
	}
	return fmt.Sprintf("the nodes of %s are emulated, but can be entered only during a run that gives them a mode; "+
		"under airloop emulate, start one with airloop run FILE --controller local", hosts[0].Experiment)
}
