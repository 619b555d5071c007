package main

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
)

type controllerFlags struct {
	controller.Config
	broker           cli.BrokerFlags
	influx           influxFlags
	tls, noTLS       bool
	certificate, key string
}

func controllerCommand() *cobra.Command {
	f := controllerFlags{Config: controller.Config{Log: cli.Log()}}
	cmd := &cobra.Command{
		Use: "controller", Short: "Run the testbed's controller, until stopped", Args: cobra.NoArgs,
		Long: `Run the testbed's controller: an MQTT broker for the agents, and an HTTP API and a web
console for people.

It keeps its addresses, credentials and results in $AIRLOOP_HOME, where your commands on
this machine find them. Both listeners ask for a credential, and beyond loopback use TLS.`,
		Example: "  airloop controller\n  airloop controller --http 0.0.0.0:8780 --mqtt 0.0.0.0:8883 --host console.lab.example",
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if err := f.complete(cmd); err != nil {
				return err
			}
			s, err := controller.Start(f.Config)
			if err != nil {
				return err
			}
			defer s.Close()
			web, broker, pin := s.Addresses()
			if pin != "" {
				pin = "Pin:        " + pin + "\n"
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Controller: %s\nBroker:     %s\n%sState:      %s\n", web, broker, pin, f.Home)
			fmt.Fprintln(cmd.ErrOrStderr(), "Open the first address for the web console, with a token from: airloop token add NAME")
			<-cmd.Context().Done()
			return nil
		}),
	}
	flags := cmd.Flags()
	flags.StringVar(&f.HTTP, "http", "127.0.0.1:8780", "listen for HTTP on `ADDR`; port 0 picks a free one")
	flags.StringVar(&f.MQTT, "mqtt", "127.0.0.1:1883", "listen for MQTT on `ADDR`; port 0 picks a free one")
	flags.StringSliceVar(&f.Hosts, "host", nil, "a `NAME` by which others reach this machine; may be repeated (default: its host name)")
	flags.BoolVar(&f.tls, "tls", false, "use TLS on loopback too")
	flags.BoolVar(&f.noTLS, "no-tls", false, "listen beyond loopback without TLS, so that credentials travel in the clear")
	flags.StringVar(&f.certificate, "tls-cert", "", "use TLS with the site's own certificate, in this PEM `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "the PEM `FILE` of that certificate's key")
	flags.StringArrayVar(&f.Commands, "allow-command", nil, "let runs start this external allocator: a `COMMAND` with all its arguments; may be repeated")
	f.broker.Add(flags, "use the site's broker at `URL`, mqtt[s]://[user@]host:port, and start none")
	f.influx.add(cmd)
	return cmd
}

var hostName = regexp.MustCompile(`^\w([\w.-]*\w)?$`)

func (f *controllerFlags) complete(cmd *cobra.Command) (err error) {
	if f.Broker, f.Prefix, err = f.broker.Given(); err != nil {
		return err
	}
	if f.Broker != nil && cmd.Flags().Changed("mqtt") {
		return cli.Bad(errors.New("--mqtt is for the embedded broker, and --broker replaces it: give one"))
	}
	for _, host := range f.Hosts {
		if !hostName.MatchString(host) && net.ParseIP(host) == nil {
			return cli.Bad(fmt.Errorf("--host takes a name or an address with no port, not %q", host))
		}
	}
	if err := errors.Join(listenAddress("--http", &f.HTTP), listenAddress("--mqtt", &f.MQTT), f.chooseTLS()); err != nil {
		return cli.Bad(err)
	}
	if f.Influx, err = f.influx.config(); err != nil {
		return err
	}
	f.Home, err = home.Find()
	return err
}

func (f *controllerFlags) chooseTLS() (err error) {
	switch own := f.certificate != "" || f.key != ""; {
	case f.noTLS && (f.tls || own):
		return errors.New("--no-tls contradicts the other --tls flags")
	case f.noTLS:
		f.TLS = controller.Never
	case own && (f.certificate == "" || f.key == ""):
		return errors.New("--tls-cert and --tls-key go together")
	case own:
		f.TLS = controller.Always
		f.Identity, err = trust.Load(f.certificate, f.key)
	case f.tls:
		f.TLS = controller.Always
	}
	return err
}

// listenAddress checks host:port. A port alone means loopback.
func listenAddress(flag string, address *string) error {
	if !strings.Contains(*address, ":") {
		*address = "127.0.0.1:" + *address
	}
	if _, port, err := net.SplitHostPort(*address); err == nil && port != "" && strings.Trim(port, "0123456789") == "" {
		if _, err := net.LookupPort("tcp", port); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%s takes host:port, such as 127.0.0.1:8780, or 0.0.0.0:8780 for every interface", flag)
}
