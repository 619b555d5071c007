// Airloop runs closed-loop radio experiments on an 802.11 testbed, or on an
// emulation of one.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/host/build"
)

func main() { os.Exit(cli.Main(rootCommand())) }

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:     "airloop",
		Short:   "Run closed-loop radio experiments on an 802.11 testbed, or on an emulation of one",
		Version: build.Version(),
		Example: `  airloop run power-control              watch the allocator work, on emulated radios
  airloop init power-control             write that experiment out to edit
  airloop run power-control.yaml --virtual`,
	}
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Experiments:",
		runCommand(),
		stepCommand(),
		listCommand(),
		initCommand(),
		checkCommand(),
		planCommand(),
		surveyCommand(),
		calibrateCommand(),
		execCommand(),
		reportCommand(),
		uploadCommand(),
		schemaCommand(),
	)
	group("Using a testbed:",
		loginCommand(),
		logoutCommand(),
		statusCommand(),
		nodesCommand(),
		setCommand(),
		powerCommand(),
		backoffCommand(),
		unpinCommand(),
		leaseCommand(),
		releaseCommand(),
		runsCommand(),
		followCommand(),
		stopCommand(),
		fetchCommand(),
		removeCommand(),
	)
	group("Running a testbed:",
		controllerCommand(),
		emulateCommand(),
		enrollCommand(),
		unenrollCommand(),
		tokenCommand(),
		auditCommand(),
	)
	return root
}
