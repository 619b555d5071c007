package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func tokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Add, list and revoke people's tokens",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(addTokenCommand(), listTokensCommand(), revokeTokenCommand())
	return cmd
}

func addTokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add NAME",
		Short: "Make a person's token, and print it once",
		Args:  cli.One("a person's name"),
	}
	role := cmd.Flags().String("role", string(api.Operate), "what they may do: `view`, operate or administer")
	roles := []string{string(api.View), string(api.Operate), string(api.Administer)}
	cmd.RegisterFlagCompletionFunc("role", cobra.FixedCompletions(roles, cobra.ShellCompDirectiveNoFileComp))
	return consoleCommand(cmd, func(s session, args []string) error {
		token, err := s.AddToken(s.ctx, api.TokenRequest{Name: args[0], Role: api.Role(*role)})
		err = show(s, token, err, func() string { return token.Token })
		if err == nil && !s.json {
			fmt.Fprint(cmd.ErrOrStderr(), tokenAdvice(token)+heldAdvice(s, token.Name))
		}
		return err
	})
}

func tokenAdvice(token api.Token) string {
	login := "airloop login " + token.URL
	if token.Pin != "" {
		login += " --pin " + token.Pin
	}
	return fmt.Sprintf("%s may %s. The token is not shown again. It is for the web console at %s, and for:\n  %s\n",
		token.Name, token.Role, token.URL, login)
}

// heldAdvice warns someone who has made a token, perhaps for themselves, of the nodes that they keep from it.
func heldAdvice(s session, newcomer string) string {
	about, err := s.About(s.ctx)
	if err != nil {
		return ""
	}
	inventory, _ := s.Nodes(s.ctx, "")
	var held []string
	for _, name := range inOrder(inventory.Nodes) {
		if lease := inventory.Nodes[name].Lease; lease != nil && lease.Holder == about.You.Name && lease.Run == "" {
			held = append(held, name)
		}
	}
	if held == nil {
		return ""
	}
	return fmt.Sprintf("You hold %s as %s, so %s cannot use those until you give: airloop release\n",
		nodeset.Brief(held), about.You.Name, newcomer)
}

func listTokensCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Show who has a token", Args: cobra.NoArgs}
	return consoleCommand(cmd, func(s session, _ []string) error {
		list, err := s.People(s.ctx)
		return show(s, list, err, func() string { return peopleTable(list.People) })
	})
}

func peopleTable(people []api.Person) string {
	rows := [][]string{{"name", "may", "since"}}
	for _, person := range people {
		since := "-"
		if !person.Created.IsZero() {
			since = timeOfDay(person.Created)
		}
		rows = append(rows, []string{person.Name, string(person.Role), since})
	}
	return columns(len(rows[0]), rows)
}

func revokeTokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "revoke NAME",
		Short:             "End a person's token, sessions and leases",
		Args:              cli.One("a person's name"),
		ValidArgsFunction: completing(peopleNames),
	}
	return consoleCommand(cmd, func(s session, args []string) error {
		person, err := s.RevokeToken(s.ctx, args[0])
		return show(s, person, err, func() string { return "Revoked " + person.Name + "'s token." })
	})
}

func peopleNames(ctx context.Context, c api.Client) []string {
	list, _ := c.People(ctx)
	var names []string
	for _, person := range list.People {
		names = append(names, person.Name)
	}
	return names
}

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "audit", Short: "Show who changed what", Args: cobra.NoArgs}
	limit := cmd.Flags().Int("limit", 50, "show the latest `N` entries")
	return consoleCommand(cmd, func(s session, _ []string) error {
		log, err := s.Audit(s.ctx, *limit)
		return show(s, log, err, func() string { return auditTable(log.Entries) })
	})
}

func auditTable(entries []api.AuditEntry) string {
	const targetWidth = 40
	rows := [][]string{{"time", "who", "from", "action", "on", ""}}
	for _, entry := range entries {
		target := fmt.Sprintf("%.*s", targetWidth, entry.Target)
		detail := entry.Detail
		if entry.Error != "" {
			detail += " (failed: " + entry.Error + ")"
		}
		if entry.Omitted > 0 {
			detail += fmt.Sprintf(" (and %d earlier refusals or logins of theirs)", entry.Omitted)
		}
		rows = append(rows, []string{timeOfDay(entry.Time), entry.Who, entry.From, entry.Action, target, detail})
	}
	return columns(len(rows[0]), rows)
}
