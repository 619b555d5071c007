package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/nodeagent"
	"github.com/airloop/airloop/radio"
	"github.com/airloop/airloop/radio/nl80211"
)

// rootStateDir is where an agent that runs as root saves what has to be restored.
const rootStateDir = "/var/lib/airloop-agent"

// nodeFlags are those of every command, so that the doctor judges the node as
// the agent would use it.
type nodeFlags struct {
	broker     cli.BrokerFlags
	credential string
	name       string

	patience    string
	wireAddress string
	allowUDP    cli.UDPFlag
	allowFiles  cli.FolderFlag
	allowApps   []string

	radios   []string
	attach   string
	setup    string
	maxPower string
	stateDir string
}

func (f *nodeFlags) add(flags *pflag.FlagSet) {
	f.broker.Add(flags, "the broker's `URL`, mqtt://[user@]host:port (default: that of this machine's controller)")
	flags.StringVar(&f.credential, "credential", "",
		"this node's `FILE` from airloop enroll, which has its name, password and broker")
	flags.StringVar(&f.name, "name", "",
		"the `NAME` by which experiments know this node (default: the credential's, or the host name)")

	flags.StringVar(&f.patience, "patience", agenthost.DefaultPatience.String(),
		"restore the radio when the controller has been silent for this `TIME`")
	flags.StringVar(&f.wireAddress, "wire-address", "",
		"end the experiment's wires at this node's `IP[:PORT]`, over UDP (default: no wires)")
	f.allowUDP.Add(flags, "none")
	f.allowFiles.Add(flags)
	cli.AddAllowApp(flags, &f.allowApps)

	flags.StringSliceVar(&f.radios, "radio", nil,
		"take over only the radio with this interface or phy `NAME`; may be repeated (default: any)")
	flags.StringVar(&f.attach, "attach", "", "use the interface `IFACE` as it is, in its own network")
	flags.StringVar(&f.setup, "setup", "",
		"set the radio up as `ap` or as adhoc (default: whichever suits its driver)")
	flags.StringVar(&f.maxPower, "max-power", "",
		"never send above `POWER`, such as 10dBm, whatever the controller asks")
	flags.StringVar(&f.stateDir, "state-dir", "",
		"save what has to be restored in `DIR` (default: "+rootStateDir+" for root)")
}

// A login is who the node is, and where. Its name is set even if the broker cannot be found.
type login struct {
	name   string
	broker mqtt.Broker
	prefix protocol.Prefix
}

func (f *nodeFlags) login() (login, error) {
	if f.credential == "" {
		hostname, _ := os.Hostname()
		broker, prefix, err := f.broker.OrLocal()
		return login{name: cmp.Or(f.name, hostname), broker: broker, prefix: prefix}, err
	}
	enrolment, err := f.broker.Enrolled("--credential", f.credential)
	enrolled := enrolment.Broker.User
	if err == nil && f.name != "" && f.name != enrolled {
		err = cli.Bad(fmt.Errorf("--name: the credential is %s's, and lets the agent be no other node", enrolled))
	}
	return login{name: cmp.Or(f.name, enrolled), broker: enrolment.Broker, prefix: enrolment.Prefix}, err
}

// agentConfig checks the flags that are about neither the broker nor the driver.
func (f *nodeFlags) agentConfig(name string) (nodeagent.Config, error) {
	config := nodeagent.Config{
		Name:          name,
		AllowedUDP:    f.allowUDP.Texts(),
		AllowedApps:   f.allowApps,
		AllowedFolder: string(f.allowFiles),
		Log:           cli.Log(),
	}
	if err := nodeset.CheckName(name); err != nil {
		return config, cli.Bad(fmt.Errorf("--name: %w", err))
	}
	var err error
	config.Patience, err = quantity.Duration(f.patience)
	if err == nil {
		err = agenthost.CheckPatience(config.Patience)
	}
	if err != nil {
		return config, cli.Bad(fmt.Errorf("--patience: %w", err))
	}
	_, err = f.allowUDP.Rules()
	return config, err
}

// driverConfig checks the flags that are about the radios.
func (f *nodeFlags) driverConfig() (nl80211.Config, error) {
	config := nl80211.Config{Radios: f.radios, Attach: f.attach, StateDir: f.stateDir}
	if f.attach != "" && len(f.radios) > 0 {
		return config, cli.Bad(errors.New("--radio takes a radio over, and --attach leaves it as it is: give one"))
	}
	config.Setup = nl80211.Setup(strings.ToLower(f.setup))
	if !slices.Contains([]nl80211.Setup{"", nl80211.AccessPoint, nl80211.AdHoc}, config.Setup) {
		return config, cli.Bad(fmt.Errorf("--setup takes ap or adhoc, not %q", f.setup))
	}
	if f.attach != "" && f.setup != "" {
		return config, cli.Bad(errors.New("--setup takes a radio over, and --attach leaves it as it is: give one"))
	}
	if f.maxPower != "" {
		limit, err := parseMaxPower(f.maxPower)
		if err != nil {
			return config, cli.Bad(fmt.Errorf("--max-power: %w", err))
		}
		config.MaxPower = &limit
	}
	var err error
	if config.StateDir == "" {
		config.StateDir, err = defaultStateDir()
	}
	return config, err
}

// parseMaxPower rounds down, since radios take whole dBm.
func parseMaxPower(text string) (radio.Power, error) {
	power, err := quantity.Power(text)
	if err != nil {
		return 0, err
	}
	if power < 0 {
		return 0, errors.New("radios go no lower than 0 dBm")
	}
	const roundingError = 1e-9 // dB, of a power that was given in mW
	return radio.Power(math.Floor(float64(power) + roundingError)), nil
}

func defaultStateDir() (string, error) {
	if os.Geteuid() == 0 {
		return rootStateDir, nil
	}
	folder, err := home.Find()
	if err != nil {
		return "", err
	}
	return filepath.Join(string(folder), "agent"), nil
}
