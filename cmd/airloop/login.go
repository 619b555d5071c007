package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/plaintext"
)

func loginCommand() *cobra.Command {
	var pin, caFile string
	cmd := &cobra.Command{
		Use: "login URL", Short: "Save your token for a controller", Args: cli.One("the controller's URL"),
		Long: "Save your token for a controller, which later commands then use.\nThe token is asked for, or read from standard input or $AIRLOOP_TOKEN.",
		RunE: cli.Action(func(cmd *cobra.Command, args []string) (err error) {
			var login home.Login
			if !strings.Contains(args[0], "://") && pin+caFile != "" && strings.Contains(args[0], ":") {
				args[0] = "https://" + args[0]
			}
			if login.URL, err = api.ParseURL(args[0]); err == nil && pin != "" {
				login.Pin, err = trust.ParsePin(pin)
			}
			if err == nil {
				login.CA, err = cli.ReadCA("--ca", caFile)
			}
			if err == nil && login.Anchor != (trust.Anchor{}) && !strings.HasPrefix(login.URL, "https:") {
				err = errors.New("a certificate is checked only at an https:// address")
			}
			if err == nil {
				login.Token, err = askToken(cmd)
			}
			if err != nil {
				return cli.Bad(err)
			}
			about, err := api.Get[api.About](cmd.Context(), api.NewClient(login), "/controller")
			if err != nil {
				return advise(err)
			}
			if err = saveLogin(login); err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "Logged in to %s as %s, who may %s.\n", login.URL, about.You.Name, about.You.Role)
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&pin, "pin", "", "trust only the certificate with this SHA-256 `FINGERPRINT`")
	cmd.Flags().StringVar(&caFile, "ca", "", "trust the site's own authority, in this PEM `FILE`")
	return cmd
}

func askToken(cmd *cobra.Command) (token string, err error) {
	text := []byte(os.Getenv("AIRLOOP_TOKEN"))
	if input := int(os.Stdin.Fd()); len(text) == 0 && term.IsTerminal(input) {
		fmt.Fprint(cmd.ErrOrStderr(), "Token: ")
		text, err = term.ReadPassword(input)
		fmt.Fprintln(cmd.ErrOrStderr())
	} else if len(text) == 0 {
		text, err = io.ReadAll(io.LimitReader(os.Stdin, 4096))
	}
	if words := strings.Fields(plaintext.Decode(text)); err == nil && len(words) == 1 {
		return words[0], nil
	}
	return "", errors.Join(err, errors.New("expected one token, as airloop token add prints it"))
}

func saveLogin(login home.Login) error {
	h, err := home.Find()
	if err != nil {
		return err
	}
	return h.SaveLogin(login)
}

func logoutCommand() *cobra.Command {
	return consoleCommand(&cobra.Command{Use: "logout", Short: "Forget your token for a controller", Args: cobra.NoArgs}, func(s session, _ []string) error {
		return show(s, struct{}{}, saveLogin(home.Login{URL: s.URL}), func() string { return "No token is saved for " + s.URL + " now." })
	})
}

func statusCommand() *cobra.Command {
	return consoleCommand(&cobra.Command{Use: "status", Short: "Show the controller, who you are to it, and how InfluxDB is doing", Args: cobra.NoArgs}, func(s session, _ []string) error {
		about, err := api.Get[api.About](s.ctx, s.Client, "/controller")
		return show(s, about, err, func() string {
			text := fmt.Sprintf("Controller: %s, airloop %s\nYou:        %s, who may %s\n", s.URL, about.Software, about.You.Name, about.You.Role)
			if about.Malformed > 0 {
				text += fmt.Sprintf("Dropped:    %d malformed messages from nodes; see the controller's log\n", about.Malformed)
			}
			if about.Influx != nil {
				text += "InfluxDB:   " + influxWords(about.Influx)
			}
			return text
		})
	})
}
