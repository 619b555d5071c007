package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/radio/nl80211"
)

func doctorCommand(f *nodeFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Say what each radio supports, and how to fix what is wrong",
		Long: `Say what each radio supports, and how to fix what is wrong. It changes nothing.

Give it the agent's own flags. It exits with 1 unless some radio is ready for a run.`,
		Args: cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error { return doctor(cmd.OutOrStdout(), f) }),
	}
}

func doctor(out io.Writer, f *nodeFlags) error {
	driver, err := f.driverConfig()
	if err != nil {
		return err
	}
	// A host without a usable name still has radios.
	if _, err := f.agentConfig(cmp.Or(f.name, "node")); err != nil {
		return err
	}
	broker, err := f.namedBroker()
	if err != nil {
		return err
	}
	if broker != nil {
		driver.Control = broker.LocalAddress
	}
	findings := nl80211.Diagnose(driver)
	printFindings(out, findings)
	if !someRadioIsReady(findings) {
		return errors.New("no radio is ready for a run")
	}
	return nil
}

// namedBroker is nil unless the flags name one. The doctor does not look for a local controller.
func (f *nodeFlags) namedBroker() (*mqtt.Broker, error) {
	if f.credential == "" {
		broker, _, err := f.broker.Given()
		return broker, err
	}
	node, err := f.login()
	return &node.broker, err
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

// someRadioIsReady needs the node, whose findings come first, and one of its radios to have no fatal problem.
func someRadioIsReady(findings []nl80211.Finding) bool {
	hasProblem := map[string]bool{}
	for _, f := range findings {
		hasProblem[f.Subject] = hasProblem[f.Subject] || f.Fatal
	}
	node := findings[0].Subject
	isReadyRadio := func(f nl80211.Finding) bool { return f.Subject != node && !hasProblem[f.Subject] }
	return !hasProblem[node] && slices.ContainsFunc(findings, isReadyRadio)
}
