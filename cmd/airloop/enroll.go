package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func enrollCommand() *cobra.Command {
	var out string
	var force bool
	cmd := consoleCommand(&cobra.Command{
		Use: "enroll NODES", Aliases: []string{"enrol"}, Short: "Make a credential for each node's agent", Args: cobra.MinimumNArgs(1),
		Long:    "Make a credential for each node's agent, as NODE.json. It holds the node's name and password,\nand the broker's address and pin: give it to airloop-agent --credential.",
		Example: "  airloop enroll 'node[1-20]-[1-20]' --out credentials",
	}, func(s session, args []string) error {
		// The passwords are shown once, so there must be somewhere to put them.
		if err := writable(out); err != nil {
			return cli.Bad(fmt.Errorf("--out: %w", err))
		}
		answer, err := api.Post[api.Enrolments](s.ctx, s.Client, "/agents", api.NodesRequest{Nodes: strings.Join(args, ","), Force: force})
		if err != nil {
			os.Remove(out) // only if it is empty
			return err
		}
		names, err := saveEnrolments(out, answer)
		return show(s, names, err, func() string {
			text := fmt.Sprintf("Enrolled %s, for %s.\nCopy each file in %s to its node, and there run: airloop-agent --credential FILE\n", nodeset.Brief(names.Nodes), answer.Credentials[0].Broker.URL, out)
			if answer.Mosquitto != nil {
				text += "For Mosquitto, add mosquitto.passwords there to its password_file, make mosquitto.acl its acl_file, and reload it."
			}
			return text
		})
	})
	cmd.Flags().StringVar(&out, "out", "credentials", "write the files to `DIR`")
	cmd.Flags().BoolVar(&force, "force", false, "replace the credentials of nodes that have one")
	return cmd
}

func writable(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, "")
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

func saveEnrolments(dir string, answer api.Enrolments) (names api.Names, err error) {
	for _, credential := range answer.Credentials {
		name := credential.Broker.User
		if err = nodeset.CheckName(name); err == nil {
			err = statefile.Write(filepath.Join(dir, name+".json"), &credential)
		}
		if err != nil {
			return names, fmt.Errorf("%w: enroll the nodes again, with --force", err)
		}
		names.Nodes = append(names.Nodes, name)
	}
	if len(names.Nodes) == 0 {
		return names, errors.New("the controller made no credentials")
	} else if m := answer.Mosquitto; m != nil {
		passwords := filepath.Join(dir, "mosquitto.passwords")
		earlier, _ := os.ReadFile(passwords)
		for line := range strings.Lines(string(earlier)) {
			if user, _, _ := strings.Cut(line, ":"); !strings.Contains("\n"+m.Passwords, "\n"+user+":") {
				m.Passwords += line
			}
		}
		err = errors.Join(atomicfile.Write(passwords, []byte(m.Passwords), 0o600), atomicfile.Write(filepath.Join(dir, "mosquitto.acl"), []byte(m.ACL), 0o600))
	}
	return names, err
}

func unenrollCommand() *cobra.Command {
	return consoleCommand(&cobra.Command{
		Use: "unenroll NODES", Aliases: []string{"unenrol"}, Short: "Revoke nodes' credentials, and disconnect their agents", Args: cobra.MinimumNArgs(1), ValidArgsFunction: nodeNames,
	}, func(s session, args []string) error {
		answer, err := api.Post[api.Names](s.ctx, s.Client, "/agents/revoke", api.NodesRequest{Nodes: strings.Join(args, ",")})
		return show(s, answer, err, func() string { return done("Unenrolled", answer.Nodes, "") })
	})
}
