package main

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/text/quantity"
)

func controllerCommand() *cobra.Command {
	var flags controllerFlags
	cmd := &cobra.Command{
		Use:   "controller",
		Short: "Run the testbed's controller, until stopped",
		Long: `Run the testbed's controller: an MQTT broker for the agents, and an HTTP API and a web
console for people.

It keeps its addresses, credentials and results in $AIRLOOP_HOME, where your commands on
this machine find them. Both listeners ask for a credential, and beyond loopback use TLS.`,
		Example: `  airloop controller
  airloop controller --http 0.0.0.0:8780 --mqtt 0.0.0.0:8883 --host console.lab.example`,
		Args: cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if err := flags.complete(cmd); err != nil {
				return err
			}
			running, err := controller.Start(flags.config)
			if err != nil {
				return err
			}
			defer running.Close()
			printAddresses(cmd, running)
			<-cmd.Context().Done()
			return nil
		}),
	}
	flags.add(cmd)
	return cmd
}

func printAddresses(cmd *cobra.Command, running *controller.Controller) {
	addresses := running.Addresses()
	text := fmt.Sprintf("Controller: %s\nBroker:     %s\n", addresses.HTTP, addresses.Broker)
	if addresses.Pin != "" {
		text += fmt.Sprintf("Pin:        %s\n", addresses.Pin)
	}
	text += fmt.Sprintf("State:      %s\n", running.Dir())
	fmt.Fprint(cmd.OutOrStdout(), text)
	fmt.Fprintln(cmd.ErrOrStderr(),
		"Open the first address for the web console, with a token from: airloop token add NAME")
}

// controllerFlags fill a controller's Config, some directly and the rest in complete.
type controllerFlags struct {
	config          controller.Config
	broker          cli.BrokerFlags
	influx          influxFlags
	tls             bool
	noTLS           bool
	certificateFile string
	keyFile         string
	quota           string
	reserve         string
}

func (f *controllerFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.config.HTTP, "http", controller.DefaultHTTP, "listen for HTTP on `ADDR`; port 0 picks a free one")
	flags.StringVar(&f.config.MQTT, "mqtt", controller.DefaultMQTT, "listen for MQTT on `ADDR`; port 0 picks a free one")
	flags.StringSliceVar(&f.config.Hosts, "host", nil,
		"a `NAME` by which others reach this machine; may be repeated (default: its host name)")
	flags.BoolVar(&f.tls, "tls", false, "use TLS on loopback too")
	flags.BoolVar(&f.noTLS, "no-tls", false,
		"listen beyond loopback without TLS, so that credentials travel in the clear")
	flags.StringVar(&f.certificateFile, "tls-cert", "", "use TLS with the site's own certificate, in this PEM `FILE`")
	flags.StringVar(&f.keyFile, "tls-key", "", "the PEM `FILE` of that certificate's key")
	flags.StringArrayVar(&f.config.AllowedCommands, "allow-command", nil,
		"let runs start this external allocator: a `COMMAND` with all its arguments; may be repeated")
	flags.StringVar(&f.quota, "run-quota", "",
		"let a run write at most `SIZE`, of which a tenth may be its apps' output (default 20GB)")
	flags.StringVar(&f.reserve, "disk-reserve", "",
		"have runs leave `SIZE` free on the disk (default: a twentieth of it, and at most 1GB)")
	f.broker.Add(flags, "use the site's broker at `URL`, mqtt[s]://[user@]host:port, and start none")
	f.influx.add(cmd)
}

var hostName = regexp.MustCompile(`^\w([\w.-]*\w)?$`)

// complete checks the flags, and fills in the rest of the Config.
func (f *controllerFlags) complete(cmd *cobra.Command) error {
	f.config.Log = cli.Log()
	if err := f.chooseBroker(cmd); err != nil {
		return err
	}
	for _, host := range f.config.Hosts {
		if !hostName.MatchString(host) && net.ParseIP(host) == nil {
			return cli.Bad(fmt.Errorf("--host takes a name or an address with no port, not %q", host))
		}
	}
	err := errors.Join(
		completeListenAddress("--http", &f.config.HTTP),
		completeListenAddress("--mqtt", &f.config.MQTT),
		f.chooseTLS(),
		readSize("--run-quota", f.quota, &f.config.RunQuota),
		readSize("--disk-reserve", f.reserve, &f.config.DiskReserve),
	)
	if err != nil {
		return cli.Bad(err)
	}
	return f.chooseInflux()
}

func (f *controllerFlags) chooseBroker(cmd *cobra.Command) error {
	broker, prefix, err := f.broker.Given()
	if err != nil {
		return err
	}
	f.config.Prefix = string(prefix)
	if broker == nil {
		return nil
	}
	if cmd.Flags().Changed("mqtt") {
		return cli.Bad(errors.New("--mqtt is for the embedded broker, and --broker replaces it: give one"))
	}
	f.config.Broker = &controller.Broker{
		URL:      broker.URL,
		User:     broker.User,
		Password: broker.Password,
		CA:       broker.CA,
	}
	return nil
}

func (f *controllerFlags) chooseTLS() error {
	ownCertificate := f.certificateFile != "" || f.keyFile != ""
	switch {
	case f.noTLS && (f.tls || ownCertificate):
		return errors.New("--no-tls contradicts the other --tls flags")
	case f.noTLS:
		f.config.TLS = controller.TLSNever
	case f.tls || ownCertificate:
		f.config.TLS = controller.TLSAlways
	}
	if !ownCertificate {
		return nil
	}
	if f.certificateFile == "" || f.keyFile == "" {
		return errors.New("--tls-cert and --tls-key go together")
	}
	identity, err := trust.Load(f.certificateFile, f.keyFile)
	if err != nil {
		return err
	}
	f.config.Certificate = &identity.Certificate
	return nil
}

func (f *controllerFlags) chooseInflux() error {
	given, err := f.influx.config()
	if given == nil {
		return err
	}
	f.config.Influx = &controller.Influx{
		URL:          given.URL,
		Organisation: given.Organisation,
		Bucket:       given.Bucket,
		Token:        given.Token,
		QueueBytes:   given.Limit,
	}
	return nil
}

// readSize leaves the size alone if the flag was not given.
func readSize(flag, text string, size *int64) (err error) {
	if text == "" {
		return nil
	}
	if *size, err = quantity.Bytes(text); err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	// In a Config, 0 stands for the default.
	*size = max(*size, 1)
	return nil
}

// completeListenAddress checks host:port, and turns a port alone into one on loopback.
func completeListenAddress(flag string, address *string) error {
	if !strings.Contains(*address, ":") {
		*address = "127.0.0.1:" + *address
	}
	_, port, err := net.SplitHostPort(*address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fmt.Errorf("%s takes host:port, such as 127.0.0.1:8780, or 0.0.0.0:8780 for every interface", flag)
	}
	return nil
}
