package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
)

func tokenCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "token", Short: "Add, list and revoke people's tokens", Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(addTokenCommand(), listTokensCommand(), revokeTokenCommand())
	return cmd
}

func addTokenCommand() *cobra.Command {
	var role string
	cmd := consoleCommand(&cobra.Command{Use: "add NAME", Short: "Make a person's token, and print it once", Args: cli.One("a person's name")}, func(s session, args []string) error {
		token, err := api.Post[api.Token](s.ctx, s.Client, "/tokens", api.TokenRequest{Name: args[0], Role: api.Role(role)})
		if err := show(s, token, err, func() string { return token.Token }); err != nil || s.json {
			return err
		}
		login := "airloop login " + token.URL
		if token.Pin != "" {
			login += " --pin " + token.Pin
		}
		fmt.Fprintf(s.cmd.ErrOrStderr(), "%s may %s. The token is not shown again. It is for the web console at %s, and for:\n  %s\n", token.Name, token.Role, token.URL, login)
		return nil
	})
	cmd.Flags().StringVar(&role, "role", string(api.Operate), "what they may do: `view`, operate or administer")
	cmd.RegisterFlagCompletionFunc("role", cobra.FixedCompletions([]string{"view", "operate", "administer"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func listTokensCommand() *cobra.Command {
	return consoleCommand(&cobra.Command{Use: "list", Short: "Show who has a token", Args: cobra.NoArgs}, func(s session, _ []string) error {
		list, err := api.Get[api.People](s.ctx, s.Client, "/tokens")
		return show(s, list, err, func() string {
			rows := [][]string{{"name", "may", "since"}}
			for _, person := range list.People {
				since := "-"
				if !person.Created.IsZero() {
					since = timeOfDay(person.Created)
				}
				rows = append(rows, []string{person.Name, string(person.Role), since})
			}
			return columns(3, rows)
		})
	})
}

func revokeTokenCommand() *cobra.Command {
	people := completing(func(ctx context.Context, c api.Client) (names []string) {
		list, _ := api.Get[api.People](ctx, c, "/tokens")
		for _, person := range list.People {
			names = append(names, person.Name)
		}
		return names
	})
	cmd := &cobra.Command{Use: "revoke NAME", Short: "End a person's token, sessions and leases", Args: cli.One("a person's name"), ValidArgsFunction: people}
	return consoleCommand(cmd, func(s session, args []string) error {
		person, err := s.RevokeToken(s.ctx, args[0])
		return show(s, person, err, func() string { return "Revoked " + person.Name + "'s token." })
	})
}

func auditCommand() *cobra.Command {
	var limit int
	cmd := consoleCommand(&cobra.Command{Use: "audit", Short: "Show who changed what", Args: cobra.NoArgs}, func(s session, _ []string) error {
		log, err := api.Get[api.Audit](s.ctx, s.Client, "/audit?limit="+strconv.Itoa(limit))
		return show(s, log, err, func() string {
			rows := [][]string{{"time", "who", "from", "action", "on", ""}}
			for _, e := range log.Entries {
				if e.Error != "" {
					e.Detail += " (failed: " + e.Error + ")"
				}
				rows = append(rows, []string{timeOfDay(e.Time), e.Who, e.From, e.Action, fmt.Sprintf("%.40s", e.Target), e.Detail})
			}
			return columns(len(rows[0]), rows)
		})
	})
	cmd.Flags().IntVar(&limit, "limit", 50, "show the latest `N` entries")
	return cmd
}
