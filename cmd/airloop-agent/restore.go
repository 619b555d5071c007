package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/radio/nl80211"
)

func restoreCommand(f *nodeFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "restore",
		Short: "Restore the radios that a killed agent left changed",
		Args:  cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			driver, err := f.driverConfig()
			if err != nil {
				return err
			}
			restored, err := restoreRadios(driver)
			for _, phy := range restored {
				fmt.Fprintln(cmd.OutOrStdout(), "Restored", phy)
			}
			if restored == nil && err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "Nothing to restore.")
			}
			return err
		}),
	}
}

func restoreRadios(driver nl80211.Config) (restored []string, err error) {
	node, err := nl80211.Open(driver)
	if err != nil {
		return nil, err
	}
	defer node.Close()
	return node.Recover()
}
