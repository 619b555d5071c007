package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/radio/nl80211"
)

func doctorCommand(f *nodeFlags) *cobra.Command {
	return &cobra.Command{
		Use: "doctor", Short: "Say what each radio supports, and how to fix what is wrong", Args: cobra.NoArgs,
		Long: `Say what each radio supports, and how to fix what is wrong. It changes nothing.

Give it the agent's own flags. It exits with 1 unless some radio is ready for a run.`,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			config, err := f.config()
			if err != nil {
				return err
			}
			named := *f
			named.name = cmp.Or(f.name, "node") // a host without a usable name still has radios
			if _, err := named.agent(); err != nil {
				return err
			}
			broker, _, err := f.broker.Given()
			if f.credential != "" {
				broker = new(mqtt.Broker)
				*broker, _, err = f.login()
			}
			if err != nil {
				return err
			}
			if broker != nil {
				config.Control = func() net.IP { return routeTo(broker.URL) }
			}
			findings := nl80211.Diagnose(config)
			printFindings(cmd.OutOrStdout(), findings)
			if !ready(findings) {
				return errors.New("no radio is ready for a run")
			}
			return nil
		}),
	}
}

func printFindings(out io.Writer, findings []nl80211.Finding) {
	for i, f := range findings {
		if i == 0 || f.Subject != findings[i-1].Subject {
			fmt.Fprintln(out, f.Subject)
		}
		switch {
		case f.Fatal:
			fmt.Fprintf(out, "  PROBLEM  %s\n  fix      %s\n", f.Text, f.Fix)
		case f.Fix != "":
			fmt.Fprintf(out, "  warning  %s\n  fix      %s\n", f.Text, f.Fix)
		default:
			fmt.Fprintf(out, "  ok       %s\n", f.Text)
		}
	}
}

// ready needs the node, which comes first, and one of its radios to be in order.
func ready(findings []nl80211.Finding) bool {
	sound := func(subject string) bool {
		return !slices.ContainsFunc(findings, func(f nl80211.Finding) bool { return f.Subject == subject && f.Fatal })
	}
	node := findings[0].Subject
	return sound(node) && slices.ContainsFunc(findings, func(f nl80211.Finding) bool { return f.Subject != node && sound(f.Subject) })
}
