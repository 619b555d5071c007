// Airloop-agent runs on a testbed's node, and puts its radio at the controller's service.
package main

import (
	"os"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/airloop/airloop/internal/loop"
)

func main() {
	loop.KeepToOneCore()
	var flags nodeFlags
	root := serveCommand(&flags)
	root.Version = build.Version()
	root.CompletionOptions.DisableDefaultCmd = true
	flags.add(root.PersistentFlags())
	root.AddCommand(doctorCommand(&flags), restoreCommand(&flags))
	os.Exit(cli.Main(root))
}
