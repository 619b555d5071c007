package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// findLogin returns the address and the credentials for what --controller says.
func findLogin(address string) (home.Login, error) {
	login, err := api.FindLogin(address)
	return login, advise(err)
}

// advise adds what to do about a controller that cannot be reached or trusted, and marks the user's own mistakes.
func advise(err error) error {
	if _, ok := errors.AsType[*trust.Error](err); ok {
		return fmt.Errorf("%w\ncompare it with the pin that the controller prints, "+
			"and if they agree give it to airloop login --pin, or set AIRLOOP_PIN", err)
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return fmt.Errorf("%w: is airloop controller running?", err)
	}
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: it hung up, so is that the HTTP port?", err)
	}
	if refused, ok := errors.AsType[*api.Error](err); ok && refused.Status == http.StatusBadRequest {
		return cli.Bad(err)
	}
	if _, ok := errors.AsType[*api.InputError](err); ok {
		return cli.Bad(err)
	}
	return err
}

// A session is one command's use of a controller.
type session struct {
	api.Client
	cmd  *cobra.Command
	ctx  context.Context
	json bool
}

// consoleCommand makes a command that uses a controller: it adds --controller and --json, and a client.
func consoleCommand(cmd *cobra.Command, work func(s session, args []string) error) *cobra.Command {
	address := cmd.Flags().String("controller", "",
		"the controller's `URL`, or \"local\" (default: the last that you logged in to, or this machine's)")
	asJSON := cmd.Flags().Bool("json", false, "print the answer as JSON")
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		login, err := findLogin(*address)
		if err != nil {
			return err
		}
		s := session{
			Client: api.NewClient(login),
			cmd:    cmd,
			ctx:    cmd.Context(),
			json:   *asJSON,
		}
		return advise(work(s, args))
	})
	return cmd
}

// show prints an answer that has come without an error: as JSON, or in words.
func show[T any](s session, answer T, err error, words func() string) error {
	if err != nil {
		return err
	}
	if s.json {
		return printIndented(s.cmd.OutOrStdout(), answer)
	}
	_, err = fmt.Fprintln(s.cmd.OutOrStdout(), cli.PrintableLines(strings.TrimSuffix(words(), "\n")))
	return err
}

// completionTimeout is how long a shell waits for the controller after Tab.
const completionTimeout = 2 * time.Second

// completing offers, for a command's first argument, what the controller lists.
func completing(list func(context.Context, api.Client) []string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) (choices []string, _ cobra.ShellCompDirective) {
		address, _ := cmd.Flags().GetString("controller")
		login, err := findLogin(address)
		if err != nil || len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := context.WithTimeout(context.Background(), completionTimeout)
		defer cancel()
		// Only the last name of a list with commas is completed.
		before := typed[:strings.LastIndexByte(typed, ',')+1]
		for _, name := range list(ctx, api.NewClient(login)) {
			if strings.HasPrefix(before+name, typed) {
				choices = append(choices, before+name)
			}
		}
		return choices, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveKeepOrder
	}
}

var nodeNames = completing(func(ctx context.Context, c api.Client) []string {
	inventory, _ := c.Nodes(ctx, "")
	return append(inOrder(inventory.Nodes), nodeset.All)
})

// inOrder lists the keys of a map by node, with node2 before node10.
func inOrder[T any](byNode map[string]T) []string {
	return slices.SortedFunc(maps.Keys(byNode), nodeset.Compare)
}

// timeOfDay writes a local time, and leaves out the date if it is today's.
func timeOfDay(t time.Time) string {
	t = t.Local()
	if t.Format(time.DateOnly) == time.Now().Format(time.DateOnly) {
		return t.Format(time.TimeOnly)
	}
	return t.Format(time.DateTime)
}
