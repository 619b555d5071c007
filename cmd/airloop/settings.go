package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/nodeset"
)

const settingHelp = `

A free node is leased to you for 15 minutes, and keeps the setting until that lease
ends. In a run of yours the node is pinned, and the allocator works around it.
The exit status is 1 if any node refused or did not answer.`

// A settingReader turns what the user typed into a setting.
type settingReader func(text string) (api.Setting, error)

func powerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "power NODES POWER|auto",
		Short: "Set transmit power",
		Example: `  airloop power 'node[1-3]' 10dBm
  airloop power all auto`,
	}
	cmd.SetFlagErrorFunc(explainNegativePower)
	return settingCommand(cmd, "10dBm", readPower)
}

func readPower(text string) (api.Setting, error) {
	asked, err := setting.Parse(setting.Power.Key, text)
	return api.Setting{Power: (*float64)(setting.Power.Pointer(asked)), AutoPower: setting.AutoPower.Of(asked)}, err
}

// explainNegativePower adds advice where a power such as -3dBm was taken for one-letter flags.
func explainNegativePower(_ *cobra.Command, err error) error {
	unknown, isUnknown := errors.AsType[*pflag.NotExistError](err)
	if !isUnknown || unknown.GetSpecifiedShortnames() == "" {
		return err
	}
	return fmt.Errorf("%w: radios go no lower than 0 dBm, and a negative value would go after --", err)
}

func backoffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "backoff NODES TIME",
		Short:   "Set the mean backoff",
		Example: "  airloop backoff node2 2ms",
	}
	return settingCommand(cmd, "2ms", readBackoff)
}

func readBackoff(text string) (api.Setting, error) {
	asked, err := setting.Parse(setting.Backoff.Key, text)
	return api.Setting{Backoff: setting.Backoff.Of(asked).Seconds()}, err
}

// settingCommand completes a command that takes nodes and a value, such as exampleValue.
func settingCommand(cmd *cobra.Command, exampleValue string, read settingReader) *cobra.Command {
	cmd.Long = cmd.Short + "." + settingHelp
	cmd.ValidArgsFunction = nodeNames
	var request api.SetRequest
	cmd.Args = func(_ *cobra.Command, args []string) (err error) {
		if len(args) < 2 {
			return fmt.Errorf("%s takes nodes and a value, as in: airloop %[1]s 'node[1-3]' %s", cmd.Name(), exampleValue)
		}
		request, err = readSetRequest(args, read)
		return cli.Bad(err)
	}
	return consoleCommand(cmd, func(s session, _ []string) error {
		answer, err := s.Set(s.ctx, request)
		if err := show(s, answer, err, func() string { return outcomeTable(answer) }); err != nil {
			return err
		}
		if failed := answer.Failed(); len(failed) > 0 {
			return fmt.Errorf("%s was not confirmed at %s", cmd.Name(), nodeset.Brief(failed))
		}
		return nil
	})
}

// readSetRequest takes the last argument as the value, and the others as nodes.
// A value whose unit is an argument of its own, as in 0 dBm, takes the last two.
func readSetRequest(args []string, read settingReader) (api.SetRequest, error) {
	last := len(args) - 1
	nodes := args[:last]
	setting, err := read(args[last])
	if err != nil && len(nodes) > 1 {
		if joined, err := read(args[last-1] + args[last]); err == nil {
			return api.SetRequest{Nodes: strings.Join(args[:last-1], ","), Setting: joined}, nil
		}
	}
	return api.SetRequest{Nodes: strings.Join(nodes, ","), Setting: setting}, err
}

func outcomeTable(answer api.Outcomes) string {
	header := []string{"node", "asked", "applied", ""}
	rows := [][]string{header}
	for _, name := range inOrder(answer.Nodes) {
		o := answer.Nodes[name]
		rows = append(rows, []string{name, o.Asked, cmp.Or(o.Result, "failed"), cmp.Or(o.Error, o.Note)})
	}
	return columns(len(header), rows) + lifetimeNotes(answer)
}

// lifetimeNotes says how long the settings that were confirmed will last.
func lifetimeNotes(answer api.Outcomes) (text string) {
	var leaseEnds []time.Time
	var pinned []string
	for _, name := range inOrder(answer.Nodes) {
		o := answer.Nodes[name]
		isConfirmed := func(r api.SettingResult) bool { return r.Error == "" }
		someConfirmed := o.Error == "" || slices.ContainsFunc(o.Results, isConfirmed)
		if !someConfirmed || o.Lease == nil {
			continue
		}
		if o.Lease.Run != "" {
			pinned = append(pinned, name)
		} else {
			leaseEnds = append(leaseEnds, o.Lease.Until)
		}
	}
	if len(leaseEnds) > 0 {
		soonest := slices.MinFunc(leaseEnds, time.Time.Compare)
		text += fmt.Sprintf("Held until %s or airloop release, and then restored.\n", timeOfDay(soonest))
	}
	if len(pinned) > 0 {
		text += fmt.Sprintf("Pinned for the rest of the run, or until airloop unpin: %s.\n", nodeset.Brief(pinned))
	}
	return text
}

func unpinCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "unpin [NODES]",
		Short:             "Give pinned nodes back to their run's allocator",
		ValidArgsFunction: nodeNames,
	}
	return consoleCommand(cmd, func(s session, args []string) error {
		answer, err := s.Unpin(s.ctx, nodesOrAll(args))
		return show(s, answer, err, func() string { return done("Unpinned", answer.Nodes, "Nothing was pinned.") })
	})
}

func nodesOrAll(args []string) string { return cmp.Or(strings.Join(args, ","), nodeset.All) }

// done says what was done to some nodes, or otherwise that there were none.
func done(verb string, nodes []string, otherwise string) string {
	if len(nodes) == 0 {
		return otherwise
	}
	return verb + " " + nodeset.Brief(nodes) + "."
}
