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
	"github.com/airloop/airloop/internal/text/quantity"
)

func loginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "login URL",
		Short: "Save your token for a controller",
		Long: `Save your token for a controller, which later commands then use.
The token is asked for, or read from standard input or $AIRLOOP_TOKEN.`,
		Args: cli.One("the controller's URL"),
	}
	pin := cmd.Flags().String("pin", "", "trust only the certificate with this SHA-256 `FINGERPRINT`")
	caFile := cmd.Flags().String("ca", "", "trust the site's own authority, in this PEM `FILE`")
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		login, err := parseLogin(args[0], *pin, *caFile)
		if err != nil {
			return cli.Bad(err)
		}
		if login.Token, err = askToken(cmd); err != nil {
			return cli.Bad(err)
		}
		about, err := api.NewClient(login).About(cmd.Context())
		if err != nil {
			return advise(err)
		}
		if err := saveLogin(login); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Logged in to %s as %s, who may %s.\n", login.URL, about.You.Name, about.You.Role)
		return nil
	})
	return cmd
}

// parseLogin returns a login that lacks only its token.
func parseLogin(address, pin, caFile string) (login home.Login, err error) {
	// With a certificate to check, host:port means TLS even on this machine.
	isHostPort := strings.Contains(address, ":") && !strings.Contains(address, "://")
	if isHostPort && (pin != "" || caFile != "") {
		address = "https://" + address
	}
	if login.URL, err = api.ParseURL(address); err != nil {
		return login, err
	}
	if pin != "" {
		if login.Pin, err = trust.ParsePin(pin); err != nil {
			return login, err
		}
	}
	if login.CA, err = cli.ReadCA("--ca", caFile); err != nil {
		return login, err
	}
	return login, api.CheckAnchor(login.URL, login.Anchor)
}

func askToken(cmd *cobra.Command) (string, error) {
	text, err := readToken(cmd)
	words := strings.Fields(plaintext.Decode(text))
	if err != nil || len(words) != 1 {
		return "", errors.Join(err, errors.New("expected one token, as airloop token add prints it"))
	}
	return words[0], nil
}

// readToken reads the environment, or else the terminal without echo, or else standard input.
func readToken(cmd *cobra.Command) ([]byte, error) {
	const maxBytes = 4096
	if token := os.Getenv("AIRLOOP_TOKEN"); token != "" {
		return []byte(token), nil
	}
	input := int(os.Stdin.Fd())
	if !term.IsTerminal(input) {
		return io.ReadAll(io.LimitReader(os.Stdin, maxBytes))
	}
	fmt.Fprint(cmd.ErrOrStderr(), "Token: ")
	defer fmt.Fprintln(cmd.ErrOrStderr())
	return term.ReadPassword(input)
}

func saveLogin(login home.Login) error {
	folder, err := home.Find()
	if err != nil {
		return err
	}
	return folder.SaveLogin(login)
}

func logoutCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "logout", Short: "Forget your token for a controller", Args: cobra.NoArgs}
	return consoleCommand(cmd, func(s session, _ []string) error {
		err := saveLogin(home.Login{URL: s.URL}) // A login without a token removes the saved one.
		return show(s, struct{}{}, err, func() string { return "No token is saved for " + s.URL + " now." })
	})
}

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the controller, who you are to it, and how its disk, its broker and InfluxDB are doing",
		Args:  cobra.NoArgs,
	}
	return consoleCommand(cmd, func(s session, _ []string) error {
		about, err := s.About(s.ctx)
		return show(s, about, err, func() string { return statusWords(s.URL, about) })
	})
}

func statusWords(url string, about api.About) string {
	text := fmt.Sprintf("Controller: %s, airloop %s\n", url, about.Software)
	text += fmt.Sprintf("You:        %s, who may %s\n", about.You.Name, about.You.Role)
	if about.Malformed > 0 {
		text += fmt.Sprintf("Dropped:    %d malformed messages from nodes; see the controller's log\n", about.Malformed)
	}
	if disk := about.Disk; disk != nil {
		text += "Disk:       " + diskWords(*disk)
	}
	if broker := about.Broker; broker.Broken {
		text += "Broker:     broken, so no node can connect; it restarts once its disk has room: " + broker.Cause + "\n"
	} else if broker.Restarts > 0 {
		text += fmt.Sprintf("Broker:     working; restarted %s, last at %s, after: %s\n",
			plural(broker.Restarts, "time"), timeOfDay(broker.Restarted), broker.Cause)
	}
	if about.Influx != nil {
		text += "InfluxDB:   " + influxWords(about.Influx)
	}
	return text
}

func diskWords(disk api.Disk) string {
	quota := "a run may write " + quantity.Size(disk.RunQuota) + "\n"
	if disk.Free == nil {
		return quota
	}
	free := fmt.Sprintf("%s free, of which %s is the reserve", quantity.Size(*disk.Free), quantity.Size(disk.Reserve))
	if *disk.Free < 2*disk.Reserve {
		return free + "; it is nearly full, so see airloop runs and airloop remove\n"
	}
	return free + "; " + quota
}
