package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/airloop/airloop/internal/bus/mqtt"
	"github.com/airloop/airloop/internal/home"
	"github.com/airloop/airloop/internal/plaintext"
	"github.com/airloop/airloop/internal/udp"
	"github.com/airloop/airloop/internal/wire"
)

// BrokerFlags say which broker to use. No flag takes the password itself, since
// every user of a machine can read its processes' arguments.
type BrokerFlags struct {
	url, passwordFile, prefix string
}

// Add declares the flags, with the given help for --broker.
func (f *BrokerFlags) Add(flags *pflag.FlagSet, help string) {
	flags.StringVar(&f.url, "broker", "", help)
	flags.StringVar(&f.passwordFile, "password-file", "", "a `FILE` with the broker's password (default: $AIRLOOP_MQTT_PASSWORD)")
	flags.StringVar(&f.prefix, "prefix", "", "the `TOPIC` under which this testbed's messages go (default \"airloop\")")
}

// Given returns the broker that the flags name, or nil, and the prefix.
func (f *BrokerFlags) Given() (*mqtt.Broker, wire.Prefix, error) {
	prefix, err := wire.ParsePrefix(cmp.Or(f.prefix, string(wire.DefaultPrefix)))
	if err != nil {
		return nil, "", Bad(fmt.Errorf("--prefix: %w", err))
	}
	if f.url == "" && f.passwordFile != "" {
		return nil, "", Bad(errors.New("--password-file goes with --broker"))
	} else if f.url == "" {
		return nil, prefix, nil
	}
	broker, err := mqtt.ParseBroker(f.url)
	if err != nil {
		return nil, "", Bad(fmt.Errorf("--broker: %w", err))
	}
	broker.Password = os.Getenv("AIRLOOP_MQTT_PASSWORD")
	if f.passwordFile != "" {
		text, err := os.ReadFile(f.passwordFile)
		if err != nil {
			return nil, "", Bad(fmt.Errorf("--password-file: %w", err))
		}
		broker.Password = strings.TrimSpace(plaintext.Decode(text))
	}
	if broker.Password != "" {
		broker.User = cmp.Or(broker.User, "airloop")
	}
	return &broker, prefix, nil
}

// OrLocal is Given, or else the broker of the controller on this machine.
func (f *BrokerFlags) OrLocal() (mqtt.Broker, wire.Prefix, error) {
	broker, prefix, err := f.Given()
	if err != nil {
		return mqtt.Broker{}, "", err
	}
	local, err := LocalController()
	switch {
	case broker == nil && err != nil:
		return mqtt.Broker{}, "", fmt.Errorf("%w, or name its broker with --broker", err)
	case broker == nil, err == nil && broker.Password == "" && home.SameAddress(broker.URL, local.Broker.URL):
		if f.prefix == "" {
			prefix = local.Prefix
		}
		local.Broker.Moved = func() (mqtt.Broker, error) {
			now, err := LocalController()
			return now.Broker, err
		}
		return local.Broker, prefix, nil
	}
	return *broker, prefix, nil
}

// LocalController returns how to reach the controller on this machine.
func LocalController() (home.Controller, error) {
	h, err := home.Find()
	if err != nil {
		return home.Controller{}, err
	}
	return h.Controller()
}

// UDPFlag is where flows may take datagrams in and hand them on.
type UDPFlag struct{ texts []string }

// Add declares the flag, and says what holds without it.
func (f *UDPFlag) Add(flags *pflag.FlagSet, otherwise string) {
	flags.StringSliceVar(&f.texts, "allow-udp", nil, "let udp_in and udp_out use `ADDR`: an IP, IP:port or network; may be repeated (default: "+otherwise+")")
}

// Rules returns those given, or nil.
func (f *UDPFlag) Rules() ([]udp.Rule, error) {
	rules, err := udp.ParseRules(f.texts)
	if err != nil {
		return nil, Bad(fmt.Errorf("--allow-udp: %w", err))
	}
	return rules, nil
}
