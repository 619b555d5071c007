package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// errSetUsage quotes no argument, since one may be a passphrase.
var errSetUsage = errors.New("set takes nodes and then KEY=VALUE, with no space around the =, " +
	"as in: airloop set 'node[1-3]' channel=6 power=10dBm")

func setCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set NODES KEY=VALUE...",
		Short: "Set any of a radio's settings",
		Example: `  airloop set 'node[1-3]' channel=6 power=10dBm
  airloop set all rate=24Mbps rts=true retries=4`,
		ValidArgsFunction: completeSet,
	}
	cmd.Long = cmd.Short + ", with the keys and values of an experiment file." + settingHelp + "\n\nKeys:\n" + keyTable()
	var request api.SetRequest
	cmd.Args = func(_ *cobra.Command, args []string) (err error) {
		request, err = readAssignments(args)
		return cli.Bad(err)
	}
	return consoleCommand(cmd, func(s session, _ []string) error {
		answer, err := s.Set(s.ctx, request)
		if err := show(s, answer, err, func() string { return resultTable(answer) }); err != nil {
			return err
		}
		if failed := answer.Failed(); len(failed) > 0 {
			return fmt.Errorf("not every setting was confirmed at %s", nodeset.Brief(failed))
		}
		return nil
	})
}

func keyTable() string {
	var lines []string
	for _, key := range setting.Keys() {
		lines = append(lines, fmt.Sprintf("  %-12s %s", key, setting.Doc(key)))
	}
	return strings.Join(lines, "\n")
}

// completeSet offers nodes first, and then keys.
func completeSet(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) == 0 {
		return nodeNames(cmd, args, typed)
	}
	var keys []string
	for _, key := range setting.Keys() {
		keys = append(keys, key+"=")
	}
	return keys, cobra.ShellCompDirectiveNoSpace | cobra.ShellCompDirectiveNoFileComp
}

// readAssignments takes the arguments before the first KEY=VALUE as nodes. A later one
// without a key goes on with the value before it, as in power=10 dBm.
func readAssignments(args []string) (api.SetRequest, error) {
	first := slices.IndexFunc(args, func(arg string) bool { return strings.Contains(arg, "=") })
	// A key among the nodes has lost its =, and its value must not be sent as a node's name.
	if first < 1 || slices.ContainsFunc(args[1:first], parser.IsRadioKey) {
		return api.SetRequest{}, errSetUsage
	}
	request := api.SetRequest{Nodes: strings.Join(args[:first], ",")}
	for _, arg := range args[first:] {
		key, value, hasKey := strings.Cut(arg, "=")
		switch {
		case hasKey:
			request.Settings = append(request.Settings, setting.Assignment{Key: key, Value: value})
		case parser.IsRadioKey(arg):
			return api.SetRequest{}, errSetUsage
		default:
			request.Settings[len(request.Settings)-1].Value += " " + arg
		}
	}
	_, err := parser.ParseAssignments(request.Settings)
	return request, err
}

// resultTable has a row for each setting at each node.
func resultTable(answer api.Outcomes) string {
	header := []string{"node", "key", "asked", "applied", ""}
	rows := [][]string{header}
	for _, name := range inOrder(answer.Nodes) {
		previousError := ""
		for _, result := range answer.Nodes[name].Results {
			remark := cmp.Or(result.Error, result.Note)
			if result.Error != "" && result.Error == previousError {
				remark = "likewise"
			}
			previousError = result.Error
			rows = append(rows, []string{name, result.Key, result.Asked, cmp.Or(result.Applied, "failed"), remark})
		}
	}
	return columns(len(header), rows) + lifetimeNotes(answer)
}
