package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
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
func findLogin(address string) (login home.Login, err error) {
	h, err := home.Find()
	if err != nil {
		return login, err
	}
	saved, err := h.Logins()
	if err != nil {
		return login, err
	}
	local, notHere := h.Controller()
	switch address = cmp.Or(address, os.Getenv("AIRLOOP_CONTROLLER")); {
	case address == "" && len(saved) > 0:
		login = saved[0]
	case address == "" && notHere != nil:
		return login, fmt.Errorf("you are not logged in to a controller: use airloop login URL; and %w", notHere)
	case address == "" || address == "local":
		login, err = local.Login, notHere
	default:
		login, err = loginAt(address, append(saved, local.Login))
	}
	if login.Token = cmp.Or(strings.TrimSpace(os.Getenv("AIRLOOP_TOKEN")), login.Token); err == nil && os.Getenv("AIRLOOP_PIN") != "" {
		if login.Pin, err = trust.ParsePin(os.Getenv("AIRLOOP_PIN")); err != nil {
			err = cli.Bad(fmt.Errorf("AIRLOOP_PIN: %w", err))
		}
	}
	return login, err
}

// loginAt takes a URL, or just the host of a known one.
func loginAt(address string, known []home.Login) (home.Login, error) {
	whole, err := api.ParseURL(address)
	if err != nil {
		return home.Login{}, cli.Bad(fmt.Errorf("--controller: %w", err))
	}
	for _, login := range known {
		if u, err := url.Parse(login.URL); home.SameAddress(login.URL, whole) || err == nil && (u.Hostname() == address || u.Host == address) {
			return login, nil
		}
	}
	return home.Login{URL: whole}, nil
}

// advise adds what to do about a controller that cannot be reached or trusted.
func advise(err error) error {
	if _, untrusted := errors.AsType[*trust.Error](err); untrusted {
		return fmt.Errorf("%w\ncompare it with the pin that the controller prints, and if they agree give it to airloop login --pin, or set AIRLOOP_PIN", err)
	} else if failed, unreachable := errors.AsType[*net.OpError](err); unreachable && failed.Op == "dial" {
		return fmt.Errorf("%w: is airloop controller running?", err)
	} else if errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: it hung up, so is that the HTTP port?", err)
	} else if refused, answered := errors.AsType[*api.Error](err); answered && refused.Status == http.StatusBadRequest {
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

// consoleCommand gives a command the flags and the client that all of the console's have.
func consoleCommand(cmd *cobra.Command, work func(s session, args []string) error) *cobra.Command {
	address := cmd.Flags().String("controller", "", "the controller's `URL`, or \"local\" (default: the last that you logged in to, or this machine's)")
	asJSON := cmd.Flags().Bool("json", false, "print the answer as JSON")
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		login, err := findLogin(*address)
		if err != nil {
			return err
		}
		return advise(work(session{api.NewClient(login), cmd, cmd.Context(), *asJSON}, args))
	})
	return cmd
}

// show prints an answer that has come without an error: as JSON, or in words.
func show[T any](s session, answer T, err error, words func() string) error {
	if err != nil {
		return err
	} else if s.json {
		encoder := json.NewEncoder(s.cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		return encoder.Encode(answer)
	}
	_, err = fmt.Fprintln(s.cmd.OutOrStdout(), strings.TrimSuffix(words(), "\n"))
	return err
}

// completing offers, for a command's first argument, what the controller lists.
func completing(list func(context.Context, api.Client) []string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) (choices []string, _ cobra.ShellCompDirective) {
		address, _ := cmd.Flags().GetString("controller")
		login, err := findLogin(address)
		if err != nil || len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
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
	inventory, _ := api.Get[api.Inventory](ctx, c, "/nodes")
	return append(inOrder(inventory.Nodes), nodeset.All)
})

func inOrder[T any](byNode map[string]T) []string {
	return slices.SortedFunc(maps.Keys(byNode), nodeset.Compare)
}

// timeOfDay leaves out the date if it is today's.
func timeOfDay(t time.Time) string {
	if t = t.Local(); t.Format(time.DateOnly) == time.Now().Format(time.DateOnly) {
		return t.Format(time.TimeOnly)
	}
	return t.Format(time.DateTime)
}
