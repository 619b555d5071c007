package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/host/home"
)

// BrokerFlags say which broker to use. No flag takes the password itself, since
// every user of a machine can read its processes' arguments.
type BrokerFlags struct {
	url          string
	passwordFile string
	caFile       string
	prefix       string
}

// Add declares the flags, with the given help for --broker.
func (f *BrokerFlags) Add(flags *pflag.FlagSet, help string) {
	flags.StringVar(&f.url, "broker", "", help)
	flags.StringVar(&f.passwordFile, "password-file", "",
		"a `FILE` with the broker's password (default: $AIRLOOP_MQTT_PASSWORD)")
	flags.StringVar(&f.caFile, "broker-ca", "",
		"a PEM `FILE` with the authority that signed the broker's certificate (default: the system's)")
	flags.StringVar(&f.prefix, "prefix", "", "the `TOPIC` under which this testbed's messages go (default \"airloop\")")
}

// Given returns the broker that the flags name, or nil, and the prefix.
func (f *BrokerFlags) Given() (*mqtt.Broker, protocol.Prefix, error) {
	prefix, err := protocol.ParsePrefix(cmp.Or(f.prefix, string(protocol.DefaultPrefix)))
	if err != nil {
		return nil, "", Bad(fmt.Errorf("--prefix: %w", err))
	}
	if f.url == "" && (f.passwordFile != "" || f.caFile != "") {
		return nil, "", Bad(errors.New("--password-file and --broker-ca go with --broker"))
	}
	if f.url == "" {
		return nil, prefix, nil
	}
	broker, err := mqtt.ParseBroker(f.url)
	if err != nil {
		return nil, "", Bad(fmt.Errorf("--broker: %w", err))
	}
	if broker.Password, err = ReadSecret("--password-file", f.passwordFile, "AIRLOOP_MQTT_PASSWORD"); err != nil {
		return nil, "", err
	}
	if broker.CA, err = ReadCA("--broker-ca", f.caFile); err != nil {
		return nil, "", err
	}
	if broker.CA != "" && !broker.Encrypted() {
		return nil, "", Bad(errors.New("--broker-ca is for a broker with TLS: use mqtts://"))
	}
	if broker.Password != "" {
		broker.User = cmp.Or(broker.User, "airloop")
	}
	return &broker, prefix, nil
}

// Enrolled reads a node's credential. --broker may give another address for its broker.
func (f *BrokerFlags) Enrolled(flag, path string) (home.Enrolment, error) {
	e, err := home.ReadEnrolment(path)
	if err != nil {
		return e, Bad(fmt.Errorf("%s: %w", flag, err))
	}
	if f.passwordFile != "" || f.prefix != "" || f.caFile != "" {
		return e, Bad(fmt.Errorf("%s takes the place of --password-file, --broker-ca and --prefix", flag))
	}
	other, _, err := f.Given()
	if other != nil {
		if e.Broker.Anchor != (trust.Anchor{}) && !other.Encrypted() {
			return e, Bad(errors.New("--broker: the credential is for a broker with TLS: use mqtts://"))
		}
		e.Broker.URL = other.URL
	}
	return e, err
}

// OrLocal returns the broker that the flags name, or else that of the controller on this machine.
// Flags that name that same broker, and give no password, get the controller's login.
func (f *BrokerFlags) OrLocal() (mqtt.Broker, protocol.Prefix, error) {
	given, prefix, err := f.Given()
	if err != nil {
		return mqtt.Broker{}, "", err
	}
	local, notRunning := localController()
	if given == nil && notRunning != nil {
		return mqtt.Broker{}, "", fmt.Errorf("%w, or name its broker with --broker", notRunning)
	}
	if given != nil {
		isLocal := notRunning == nil && home.SameAddress(given.URL, local.Broker.URL)
		if !isLocal || given.Password != "" {
			return *given, prefix, nil
		}
	}
	if f.prefix == "" {
		prefix = local.Prefix
	}
	// A controller that restarts may listen on another port.
	local.Broker.Moved = func() (mqtt.Broker, error) {
		current, err := localController()
		return current.Broker, err
	}
	return local.Broker, prefix, nil
}

// localController returns how to reach the controller on this machine.
func localController() (home.Controller, error) {
	h, err := home.Find()
	if err != nil {
		return home.Controller{}, err
	}
	return h.Controller()
}
